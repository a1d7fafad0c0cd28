"""What PyVista shows of a mode: its whole grid, or one section."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyvista

from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.grid import PARTS, to_grid
from fenics_resonances.pictures.sampling import WALL_COLOUR, behind_walls, colour_limit, interfaces, wall_spans, walls
from fenics_resonances.pictures.sections import ARROW_COLOUR, Section, arrows, colour_range, in_phase
from fenics_resonances.results.record import Row

LABELS = {"real": "Re u", "imag": "Im u", "modulus": "|u|", "phase": "arg u"}
LIGHT_LABELS = {"real": "|Re E|", "imag": "|Im E|", "modulus": "|E|"}
ARROWS = 22


def _title(solution: Solution, mode: Row) -> str:
    structure = solution.structure
    relation = ">" if mode.q_is_lower_bound else "="
    title = f"frequency {structure.describe(mode.frequency / structure.frequency)}, Q {relation} {mode.q_factor:.4g}"
    if mode.multipole:
        title += f", {mode.multipole}"
    return title if mode.status == "resonance" else f"{title} ({mode.status})"


def _part_of(values: np.ndarray, part: str) -> np.ndarray:
    """Of values by (point, [component]). A vector's is the length of the vector of its components' parts."""
    return np.linalg.norm(PARTS[part](values), axis=1) if values.ndim > 1 else PARTS[part](values)


def _style(part: str, limit: float, is_light: bool) -> dict[str, Any]:
    """The colours, their range and their bar."""
    ranges = {"modulus": ("inferno", (0, limit)), "phase": ("twilight", (-np.pi, np.pi))}
    colours, bounds = ranges.get("modulus" if is_light else part, ("RdBu_r", (-limit, limit)))
    bar = {"color": "black", "n_labels": 3, "fmt": "%.3g", "position_x": 0.2, "position_y": 0.02}
    # VTK takes a plain bar for the border between two columns.
    bar["title"] = (LIGHT_LABELS if is_light else LABELS)[part].replace("|", r"$\vert$")
    smooth = {"interpolate_before_map": part != "phase"}
    return {"cmap": colours, "clim": bounds, "scalar_bar_args": bar, "name": "field", "reset_camera": False, **smooth}


class GridScene:
    """What stays the same from frame to frame. `draw` puts the field in, at one phase of the period."""

    def __init__(
        self,
        plotter: pyvista.Plotter,
        solution: Solution,
        mode: Row,
        grid: pyvista.UnstructuredGrid,
        part: str,
        view: str,
    ) -> None:
        self._plotter, self._grid, self._part = plotter, grid, part
        structure, self._cells = solution.structure, solution.space.partition.whole
        self._structure, self._frame, d = structure, structure.frame, structure.dimension
        self._interfaces = partial(interfaces, self._cells, structure, self._frame)
        self._limit = colour_limit(self._frame, grid.points[:, :d], grid["modulus"])
        self._is_light = bool(solution.space.value_shape)
        self._title = _title(solution, mode)
        self._style = _style(part, self._limit, self._is_light)
        if d > 1:
            plotter.add_text(self._title, position="upper_edge", font_size=11, color="black")
        setups = {1: self._line, 2: self._plane, 3: self._slices if view == "slices" else self._isosurfaces}
        self.draw: Callable[[complex], None] = setups[d]()

    def _values(self, data: pyvista.DataSet, turn: complex) -> np.ndarray:
        return _part_of((data["real"] + 1j * data["imag"]) * turn, self._part)

    def _paint(self, data: pyvista.DataSet, turn: complex, **style: Any) -> None:
        self._plotter.add_mesh(data, scalars=self._values(data, turn), **self._style, **style)

    def _line(self) -> Callable[[complex], None]:
        order = np.argsort(self._grid.points[:, 0])
        x = self._grid.points[order, 0]
        chart = pyvista.Chart2D(x_label="x", y_label=LABELS[self._part])
        low, high = (1.5 * bound for bound in self._style["clim"])
        for ends in self._frame.unscaled(self._cells.corners[self._cells.regions > 0])[..., 0]:
            chart.area(np.linspace(min(ends), max(ends), 4), np.full(4, low), np.full(4, high), color="#c8d4e3")
        for ends in wall_spans(self._cells, self._frame):
            chart.area(np.linspace(ends[0], ends[1], 4), np.full(4, low), np.full(4, high), color=WALL_COLOUR)
        curve = chart.line(x, x, color="#b2182b", width=2.5)
        chart.title, chart.x_range, chart.y_range, chart.grid = self._title, (x[0], x[-1]), (low, high), False
        for axis in (chart.x_axis, chart.y_axis):
            axis.label_size, axis.tick_label_size = 20, 16
        chart.GetTitleProperties().SetFontSize(22)
        self._plotter.add_chart(chart)
        return lambda turn: curve.update(x, self._values(self._grid, turn)[order])

    def _plane(self) -> Callable[[complex], None]:
        outline = to_grid(self._interfaces()).translate((0, 0, 1e-3 * self._frame.length))
        self._plotter.add_mesh(outline, color="white" if self._part == "modulus" else "black", line_width=2)
        if len(self._cells.wall_sides()):
            corners = self._frame.unscaled(behind_walls(self._structure, self._cells))
            corners = np.pad(corners, ((0, 0), (0, 1)), constant_values=-1e-3 * self._frame.length)
            self._plotter.add_mesh(
                pyvista.PolyData(corners, [len(corners), *range(len(corners))]), color=WALL_COLOUR, lighting=False
            )
        self._plotter.enable_parallel_projection()
        self._plotter.view_xy(bounds=self._grid.bounds)
        self._plotter.camera.parallel_scale = 0.69 * max(np.ptp(self._grid.points[:, :2], axis=0) * (0.8, 1))
        return lambda turn: self._paint(self._grid, turn, lighting=False)

    def _slices(self) -> Callable[[complex], None]:
        # Slightly off the centre, where planes would coincide with the facets of a symmetric mesh.
        center = dict(zip("xyz", np.array(self._frame.center) + 1e-4 * self._frame.length))
        surface = to_grid(self._interfaces())
        self._plotter.add_mesh(surface.slice_orthogonal(**center).combine(), color="black", line_width=2)
        if len(self._cells.wall_sides()):
            self._plotter.add_mesh(to_grid(walls(self._cells, self._frame, 4)), color=WALL_COLOUR, opacity=0.15)
        slices = self._grid.slice_orthogonal(**center).combine()
        self._look_from_above()
        return lambda turn: self._paint(slices, turn, ambient=0.6, diffuse=0.45)

    def _isosurfaces(self) -> Callable[[complex], None]:
        surface = to_grid(self._interfaces())
        self._plotter.add_mesh(surface, color="grey", opacity=0.15)
        grid = self._grid
        self._look_from_above()

        def draw(turn: complex) -> None:
            signed = self._part in ("real", "imag") and not self._is_light
            levels = np.array([-0.5, 0.5] if signed else [0.5]) * self._limit
            contours = grid.contour(levels, self._values(grid, turn) if signed else grid["modulus"])
            if contours.n_points:
                self._paint(contours, turn, smooth_shading=True)
            else:
                self._plotter.remove_actor("field")

        return draw

    def _look_from_above(self) -> None:
        self._plotter.view_isometric(bounds=self._grid.bounds)
        self._plotter.camera.zoom(1.05)
        self._plotter.add_axes(color="black")


class SectionScene:
    """The same for one plane, seen face on, with the interfaces, and for light with arrows."""

    def __init__(self, plotter: pyvista.Plotter, solution: Solution, mode: Row, section: Section, part: str) -> None:
        self._plotter, self._section, self._part = plotter, section, part
        self._frame = solution.structure.frame
        self._is_light = bool(solution.space.value_shape)
        pixels = np.stack(np.meshgrid(section.grid, section.grid), axis=-1)
        self._plane = pyvista.ImageData(dimensions=(*section.in_wall.shape, 1)).cast_to_structured_grid()
        self._plane.points = self._placed(pixels.reshape(-1, 2), 0)
        self._plane["outside"] = section.outside.ravel()
        self._style = _style(part, colour_range(section), self._is_light) | {
            "nan_color": WALL_COLOUR,
            "lighting": False,
        }
        ends = self._placed(section.outline.reshape(-1, 2), 1)
        if len(ends):
            colour = "white" if self._is_light or part == "modulus" else "black"
            plotter.add_mesh(pyvista.line_segments_from_points(ends), color=colour, line_width=2)
        plotter.add_text(
            f"{_title(solution, mode)}\n{section.name.replace('φ', 'azimuth')}",
            position="upper_edge",
            font_size=11,
            color="black",
        )
        right, up, _ = section.axes
        center = np.array(self._frame.center)
        radius = self._frame.length * section.grid[-1]
        plotter.enable_parallel_projection()
        plotter.camera_position = [center + 5 * radius * np.cross(right, up), center, up]
        plotter.camera.parallel_scale = 1.36 * radius
        plotter.add_axes(color="black")

    def _placed(self, points: np.ndarray, layer: int) -> np.ndarray:
        """In the user's coordinates. A higher layer lies a little nearer to the eye."""
        right, up, _ = self._section.axes
        return self._frame.unscaled(points @ (right, up) + 1e-3 * layer * np.cross(right, up))

    def draw(self, turn: complex) -> None:
        section = self._section
        values = _part_of(turn * section.values.reshape(-1, *section.values.shape[2:]), self._part)
        self._plane["shown"] = np.where(section.in_wall.ravel(), np.nan, values)
        inside = self._plane.clip_scalar(scalars="outside", value=-0.01 * section.grid[-1])
        self._plotter.add_mesh(inside, scalars="shown", **self._style)
        if self._is_light:
            field = in_phase(section, turn) if self._part == "modulus" else PARTS[self._part](turn * section.values)
            middles, vectors = arrows(section, field, ARROWS)
            tails = pyvista.PolyData(self._placed(middles - vectors / 2, 2))
            tails["E"] = self._frame.length * vectors @ section.axes[:2]
            glyphs = tails.glyph(
                orient="E", scale="E", geom=pyvista.Arrow(tip_length=0.35, tip_radius=0.13, shaft_radius=0.035)
            )
            self._plotter.add_mesh(glyphs, color=ARROW_COLOUR, lighting=False, name="arrows", reset_camera=False)
