"""What PyVista shows of a mode. A scene is set up once, and `draw` puts the field in at one phase of the period."""

from typing import Protocol

import numpy as np
import pyvista

from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.appearance import ARROW_COLOUR, PARTS, SIGNED, appearance_of
from fenics_resonances.pictures.figures import with_unit, written
from fenics_resonances.pictures.grid import to_grid
from fenics_resonances.pictures.labels import field_label, plane_title
from fenics_resonances.pictures.sampling import WALL_COLOUR, colour_limit, interfaces, wall_spans
from fenics_resonances.pictures.sections import Section, phase_of_peak
from fenics_resonances.pictures.tiling import CELL_COLOUR, tiling_of_modes

ARROWS = 22
# In heights of the first section: the gap between two, and the room for the texts above and below each.
GAP, TEXT = 0.08, 0.1
# The sections fill at most these shares of the window's width and height.
FILLED = np.array([0.92, 0.74])


class Scene(Protocol):
    def draw(self, turn: complex) -> None:
        """Show the field times this factor."""


def _style(plotter: pyvista.Plotter, solution: Solution, part: str) -> dict[str, object]:
    """The colours and their bar, for a field whose modulus is 1 at the full colour."""
    scale = appearance_of(solution).colour_scale(part)
    # The bar's own title would overlap its labels.
    plotter.add_text(field_label(solution, part), position="lower_edge", font_size=9, color="black")
    place = {"position_x": 0.25, "position_y": 0.05, "width": 0.5, "height": 0.055}
    bar = {"title": "", "color": "black", "n_labels": 3, "fmt": "%.2g", "label_font_size": 15, **place}
    smooth = {"interpolate_before_map": part != "phase"}
    return {"cmap": scale.colour_map, "clim": scale.limits, "scalar_bar_args": bar, "reset_camera": False, **smooth}


def _normalised(solution: Solution, grid: pyvista.UnstructuredGrid) -> np.ndarray:
    structure = solution.structure
    limit = colour_limit(structure.frame, grid.points[:, : structure.dimension], grid["modulus"])
    return (grid["real"] + 1j * grid["imag"]) / limit


class LineScene:
    """A chart of a mode in 1D."""

    def __init__(
        self, plotter: pyvista.Plotter, solution: Solution, grid: pyvista.UnstructuredGrid, part: str, unit: str | None
    ) -> None:
        frame = solution.structure.frame
        tiling = tiling_of_modes(solution)
        cells = tiling.block.of_cells(solution.space.partition.whole)
        self._appearance = appearance_of(solution)
        order = np.argsort(grid.points[:, 0])
        self._x, self._values, self._part = grid.points[order, 0], _normalised(solution, grid)[order], part
        chart = pyvista.Chart2D(size=(1, 0.93), x_label=with_unit("x", unit), y_label=field_label(solution, part))
        low, high = {"modulus": (0, 1.5), "phase": (-4, 4)}.get(part, (-1.5, 1.5))
        resonators = frame.unscaled(cells.corners[cells.regions > 0])[..., 0]
        for spans, colour in ((resonators, "#c8d4e3"), (wall_spans(cells, frame), WALL_COLOUR)):
            for ends in spans:
                chart.area(np.linspace(min(ends), max(ends), 4), np.full(4, low), np.full(4, high), color=colour)
        for end in frame.unscaled(tiling.cell_edges).ravel():
            chart.line([end, end], [low, high], color=CELL_COLOUR, width=2, style="--")
        self._curve = chart.line(self._x, self._x, color="#b2182b", width=2.5)
        chart.x_range, chart.y_range, chart.grid = (self._x[0], self._x[-1]), (low, high), False
        for axis in (chart.x_axis, chart.y_axis):
            axis.label_size, axis.tick_label_size = 20, 16
        chart.border_width = 0
        plotter.add_chart(chart)

    def draw(self, turn: complex) -> None:
        self._curve.update(self._x, self._appearance.shown(turn * self._values, self._part))


class IsosurfaceScene:
    """The surfaces on which a mode in 3D has half its largest value."""

    def __init__(
        self, plotter: pyvista.Plotter, solution: Solution, grid: pyvista.UnstructuredGrid, part: str, unit: str | None
    ) -> None:
        structure = solution.structure
        self._plotter, self._grid, self._part = plotter, grid, part
        self._values, self._style = _normalised(solution, grid), _style(plotter, solution, part)
        self._appearance = appearance_of(solution)
        self._is_signed = self._appearance.colour_scale(part) == SIGNED
        frame = structure.frame
        tiling = tiling_of_modes(solution)
        of_mesh = interfaces(solution.space.partition.whole, structure, frame)
        surface = to_grid(of_mesh.repeated(tiling.block, frame.length))
        plotter.add_mesh(surface, color="grey", opacity=0.15)
        if len(tiling.cell_edges):
            ends = frame.unscaled(tiling.cell_edges).reshape(-1, 3)
            plotter.add_mesh(pyvista.line_segments_from_points(ends), color=CELL_COLOUR, line_width=2)
        titles = {f"{name}title": with_unit(name, unit) for name in "xyz"}
        labels = {f"n_{name}labels": 2 for name in "xyz"}
        plotter.show_bounds(mesh=surface, color="black", location="outer", fmt="%.3g", **titles, **labels)
        plotter.view_isometric(bounds=grid.bounds)
        plotter.camera.zoom(FILLED[1])

    def draw(self, turn: complex) -> None:
        self._grid["shown"] = self._appearance.shown(turn * self._values, self._part)
        levels = self._grid["shown"] if self._is_signed else self._appearance.shown(self._values, "modulus")
        contours = self._grid.contour([-0.5, 0.5] if self._is_signed else [0.5], levels)
        if contours.n_points:
            self._plotter.add_mesh(contours, scalars="shown", name="field", smooth_shading=True, **self._style)
        else:
            self._plotter.remove_actor("field")


def _round_length(most: float) -> float:
    """1, 2 or 5 times a power of ten."""
    lengths = np.array([1, 2, 5]) * 10 ** np.floor(np.log10(most))
    return float(lengths[lengths <= most].max())


class _Panel:
    """One section in the window's plane, where it has the height 1 or the width 1, and its lower left at `corner`."""

    def __init__(self, section: Section, scale: float, corner: np.ndarray) -> None:
        self.section, self.scale, self.corner = section, scale, corner
        self.sides = scale * section.sides

    def placed(self, points: np.ndarray, elevation: int) -> np.ndarray:
        """What has a higher elevation lies a little nearer to the eye."""
        rows = self.corner + self.scale * (points.reshape(-1, 2) - self.section.bounds[0])
        return np.pad(rows, ((0, 0), (0, 1)), constant_values=1e-3 * elevation)

    def cropped(self, mesh: pyvista.PolyData) -> pyvista.PolyData:
        for axis, normal in enumerate(np.eye(3)[:2]):
            mesh = mesh.clip(normal=normal, origin=normal * self.corner[axis], invert=False)
            mesh = mesh.clip(normal=normal, origin=normal * (self.corner + self.sides)[axis])
        return mesh


def _arranged(sections: list[Section], window: np.ndarray) -> list[_Panel]:
    """In a row or in a column, whichever leaves them larger."""
    options = []
    for along, across in ((0, 1), (1, 0)):
        panels, corner = [], np.zeros(2)
        # A column is built from the bottom up.
        in_order = sections if along == 0 else sections[::-1]
        for section in in_order:
            panels.append(_Panel(section, 1 / section.sides[across], corner))
            corner = corner + np.eye(2)[along] * (panels[-1].sides[along] + GAP + 2 * TEXT * along)
        sides = panels[-1].corner + panels[-1].sides
        options.append(((window / sides).min() ** 2 * sum(panel.sides.prod() for panel in panels), panels))
    return max(options, key=lambda option: option[0])[1]


class SectionScene:
    """A mode's sections side by side, with the interfaces, a scale, and for light with arrows."""

    def __init__(
        self, plotter: pyvista.Plotter, solution: Solution, sections: list[Section], part: str, unit: str | None
    ) -> None:
        self._plotter, self._part, self._unit = plotter, part, unit
        self._appearance = appearance_of(solution)
        self._peak = phase_of_peak(sections)
        self._style = _style(plotter, solution, part) | {"lighting": False}
        window = FILLED * plotter.window_size
        self._panels = _arranged(sections, window)
        sides = self._panels[-1].corner + self._panels[-1].sides
        self._pixel = 1 / (window / sides).min()
        for panel in self._panels:
            self._add_structure(panel)
            self._add_scale(panel)
        middle = np.append(sides / 2 - (0, 20 * self._pixel), 0)
        plotter.enable_parallel_projection()
        plotter.camera_position = [middle + (0, 0, 5), middle, (0, 1, 0)]
        plotter.camera.parallel_scale = self._pixel * plotter.window_size[1] / 2

    def _write(self, text: str, place: np.ndarray, colour: str = "black", side: str = "left") -> None:
        label = pyvista.Label(text, (*place[:2], 0.01), size=15)
        label.prop.color = colour
        label.prop.justification_horizontal, label.prop.justification_vertical = side, "center"
        self._plotter.add_actor(label, reset_camera=False)

    def _add_structure(self, panel: _Panel) -> None:
        section, flat = panel.section, {"lighting": False, "reset_camera": False}
        ink = self._appearance.colour_scale(self._part).ink
        for segments, colour in ((section.outline, ink), (section.unit_cell, CELL_COLOUR)):
            if not len(segments):
                continue
            lines = panel.cropped(pyvista.line_segments_from_points(panel.placed(segments, 1)))
            if lines.n_points:
                self._plotter.add_mesh(lines, color=colour, line_width=1.5, **flat)
        if count := len(section.backdrop):
            backdrop = pyvista.PolyData(panel.placed(section.backdrop, -1), [count, *range(count)])
            self._plotter.add_mesh(backdrop, color=WALL_COLOUR, **flat)
        for height, name in section.slabs:
            place = panel.placed(np.array([section.bounds[0, 0], height]), 0)[0]
            # VTK would read what lies between dollar signs as a formula.
            self._write(name.replace("$", "").replace("|", ""), place + 6 * self._pixel * np.eye(3)[0], ink)

    def _add_scale(self, panel: _Panel) -> None:
        section, below = panel.section, panel.corner - (0, 14 * self._pixel)
        length = _round_length(section.sides[0] / 4)
        end = below + (panel.scale * length, 0)
        self._plotter.add_mesh(pyvista.Line((*below, 0), (*end, 0)), color="black", line_width=4, reset_camera=False)
        self._write(f"{length:g} {written(self._unit or '')}", end + (6 * self._pixel, 0))
        right, up = section.labels
        words = [plane_title(section, self._unit), f"{right} across, {up} up"]
        above = panel.corner + panel.sides * (0.5, 1) + (0, 14 * self._pixel)
        self._write("; ".join(filter(None, words)), above, side="center")

    def _draw_arrows(self, panel: _Panel, turn: complex, name: str) -> None:
        values = turn * panel.section.field.values
        field = (self._peak * values).real if self._part == "modulus" else PARTS[self._part](values)
        middles, vectors = panel.section.arrows(field, ARROWS)
        tails = pyvista.PolyData(panel.placed(middles - vectors / 2, 2))
        tails["E"] = np.pad(panel.scale * vectors, ((0, 0), (0, 1)))
        arrow = pyvista.Arrow(tip_length=0.35, tip_radius=0.13, shaft_radius=0.035)
        glyphs = tails.glyph(orient="E", scale="E", geom=arrow)
        self._plotter.add_mesh(glyphs, color=ARROW_COLOUR, lighting=False, name=name, reset_camera=False)

    def draw(self, turn: complex) -> None:
        for number, panel in enumerate(self._panels):
            field = panel.section.field
            points = panel.placed(field.corners, 0)
            mesh = pyvista.PolyData.from_regular_faces(points, np.arange(len(points)).reshape(-1, 3))
            mesh["shown"] = self._appearance.shown(turn * field.values.reshape(len(points), -1), self._part)
            self._plotter.add_mesh(panel.cropped(mesh), scalars="shown", name=f"field {number}", **self._style)
            if self._appearance.has_arrows:
                self._draw_arrows(panel, turn, f"arrows {number}")
