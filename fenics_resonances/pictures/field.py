"""A mode in PyVista: in a window, in Jupyter, as a PNG, or as a GIF of one period."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.model import suggestion
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.figures import drawn_on_root, writing
from fenics_resonances.pictures.graphics import choose_graphics, has_display
from fenics_resonances.pictures.grid import PARTS, mode_grid, to_grid
from fenics_resonances.pictures.sampling import BEHIND_WALLS, WALL_COLOUR, colour_limit, interfaces, wall_spans, walls
from fenics_resonances.results.record import Row

VIEWS = ("slices", "isosurfaces")
LABELS = {"real": "Re u", "imag": "Im u", "modulus": "|u|", "phase": "arg u"}
FRAMES = 24


class _Scene:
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
        self._frame, d = structure.frame, structure.dimension
        self._interfaces = partial(interfaces, self._cells, structure, self._frame)
        self._limit = limit = colour_limit(self._frame, grid.points[:, :d], grid["modulus"])
        ranges = {"modulus": ("inferno", (0, limit)), "phase": ("twilight", (-np.pi, np.pi))}
        self._colours, self._range = ranges.get(part, ("RdBu_r", (-limit, limit)))
        self._title = f"frequency {structure.describe(mode.frequency / structure.frequency)}, Q = {mode.q_factor:.4g}"
        if mode.status != "resonance":
            self._title += f" ({mode.status})"
        if d > 1:
            plotter.add_text(self._title, position="upper_edge", font_size=11, color="black")
        setups = {1: self._line, 2: self._plane, 3: self._slices if view == "slices" else self._isosurfaces}
        self.draw: Callable[[complex], None] = setups[d]()

    def _values(self, data: pyvista.DataSet, turn: complex) -> np.ndarray:
        return PARTS[self._part]((data["real"] + 1j * data["imag"]) * turn)

    def _paint(self, data: pyvista.DataSet, turn: complex, **style: Any) -> None:
        bar = {
            "title": LABELS[self._part],
            "color": "black",
            "n_labels": 3,
            "fmt": "%.3g",
            "position_x": 0.2,
            "position_y": 0.02,
        }
        style |= {"cmap": self._colours, "clim": self._range, "scalar_bar_args": bar, "name": "field"}
        smooth = self._part != "phase"
        self._plotter.add_mesh(data, scalars=self._values(data, turn), interpolate_before_map=smooth, **style)

    def _line(self) -> Callable[[complex], None]:
        order = np.argsort(self._grid.points[:, 0])
        x, chart = self._grid.points[order, 0], pyvista.Chart2D(x_label="x", y_label=LABELS[self._part])
        low, high = (1.5 * bound for bound in self._range)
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
            behind = (*self._frame.center, -1e-3 * self._frame.length)
            disc = pyvista.Disc(center=behind, inner=0, outer=BEHIND_WALLS * self._frame.length, c_res=90)
            self._plotter.add_mesh(disc, color=WALL_COLOUR, lighting=False)
        self._plotter.enable_parallel_projection()
        self._plotter.view_xy(bounds=self._grid.bounds)
        self._plotter.camera.parallel_scale = 0.69 * np.ptp(self._grid.points[:, 1])
        return lambda turn: self._paint(self._grid, turn, lighting=False, reset_camera=False)

    def _slices(self) -> Callable[[complex], None]:
        # Slightly off the centre, where planes would coincide with the facets of a symmetric mesh.
        center = dict(zip("xyz", np.array(self._frame.center) + 1e-4 * self._frame.length))
        surface = to_grid(self._interfaces())
        self._plotter.add_mesh(surface.slice_orthogonal(**center).combine(), color="black", line_width=2)
        if len(self._cells.wall_sides()):
            self._plotter.add_mesh(to_grid(walls(self._cells, self._frame, 4)), color=WALL_COLOUR, opacity=0.15)
        slices = self._grid.slice_orthogonal(**center).combine()
        self._look_from_above()
        return lambda turn: self._paint(slices, turn, ambient=0.6, diffuse=0.45, reset_camera=False)

    def _isosurfaces(self) -> Callable[[complex], None]:
        surface = to_grid(self._interfaces())
        self._plotter.add_mesh(surface, color="grey", opacity=0.15)
        grid = self._grid
        self._look_from_above()

        def draw(turn: complex) -> None:
            signed = self._part in ("real", "imag")
            levels = np.array([-0.5, 0.5] if signed else [0.5]) * self._limit
            contours = grid.contour(levels, self._values(grid, turn) if signed else grid["modulus"])
            if contours.n_points:
                self._paint(contours, turn, smooth_shading=True, reset_camera=False)
            else:
                self._plotter.remove_actor("field")

        return draw

    def _look_from_above(self) -> None:
        self._plotter.view_isometric(bounds=self._grid.bounds)
        self._plotter.camera.zoom(1.05)
        self._plotter.add_axes(color="black")


def _render(
    solution: Solution, mode: Row, grid: pyvista.UnstructuredGrid, file: Path | None, part: str, view: str
) -> object:
    notebook = "ipykernel" in sys.modules
    if not (has_display() or file or notebook or pyvista.OFF_SCREEN):
        raise InputError("there is no display to open a window on; give a .png file instead")
    choose_graphics()
    plotter = pyvista.Plotter(off_screen=bool(file) or None, notebook=False if file else None, window_size=(800, 720))
    plotter.set_background("white")
    scene = _Scene(plotter, solution, mode, grid, part, view)
    scene.draw(1)
    if not file:
        return plotter.show()
    from PIL import Image

    images = []
    for turn in np.exp(-2j * np.pi * np.arange(FRAMES if file.suffix.lower() == ".gif" else 1) / FRAMES):
        scene.draw(turn)
        plotter.render()
        images.append(Image.fromarray(plotter.screenshot(return_img=True)))
    plotter.close()
    animation: dict[str, Any] = {"append_images": images[1:], "save_all": True, "duration": 60, "loop": 0}
    with writing(file):
        images[0].save(file, **(animation if images[1:] else {}))
    return None


def plot_field(solution: Solution, mode: Row, file: str | Path | None, part: str, view: str) -> object:
    """Collective; rank 0 draws."""
    for key, word, choices in (("part", part, list(PARTS)), ("view", view, list(VIEWS))):
        if word not in choices:
            raise InputError(f"{key}: unknown {word!r}; {suggestion(word, choices)}")
    if file and Path(file).suffix.lower() not in (".png", ".gif"):
        raise InputError(f"{file}: the name of a picture must end in .png or .gif")
    grid = mode_grid(solution, mode)
    return drawn_on_root(
        solution.space.comm, lambda: _render(solution, mode, grid, Path(file) if file else None, part, view)
    )
