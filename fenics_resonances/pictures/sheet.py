"""Several modes side by side, in Matplotlib, which needs no graphics driver."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.figures import Destination, drawn_on_root, finish, new_figure
from fenics_resonances.pictures.geometry import draw_outlines, draw_wall_spans
from fenics_resonances.pictures.sampling import (
    WALL_COLOUR,
    colour_limit,
    flatten,
    sample,
    smooth_divisions,
)
from fenics_resonances.pictures.sections import (
    ARROW_COLOUR,
    arrows,
    best_section,
    colour_range,
    in_phase,
    scaled_interfaces,
)

PIXELS, ARROWS = 72, 14
COLUMNS = 4
# A distance beyond any domain.
FAR = 1e9

# Draws the i-th mode into axes, and gives a note for the title.
Painter = Callable[[Any, int], str]


def _whole_fields(solution: Solution, columns: list[int]) -> Painter:
    """In 1D and 2D."""
    structure, cells = solution.structure, solution.space.partition.whole
    divisions = smooth_divisions(solution, 12_000)
    fields = [sample(solution, column, divisions) for column in columns]
    flat = flatten(cells, structure.frame, divisions)

    def line(axes: Axes, i: int) -> str:
        limit = 1.5 * colour_limit(structure.frame, flat.points, fields[i])
        order = np.argsort(flat.points[:, 0])
        ends = structure.frame.unscaled(cells.corners[cells.regions > 0])[..., 0]
        spans = np.column_stack([ends[:, 0], np.diff(ends)])
        axes.broken_barh(spans, (-limit, 2 * limit), color="#dfe6ee", lw=0, antialiased=False)
        axes.plot(flat.points[order, 0], fields[i].real[order], color="#b2182b", lw=1.2)
        draw_wall_spans(axes, cells, structure.frame)
        axes.set_ylim(-limit, limit)
        return ""

    def plane(axes: Axes, i: int) -> str:
        limit = colour_limit(structure.frame, flat.points, fields[i])
        style = {"shading": "gouraud", "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
        axes.tripcolor(*flat.points.T, fields[i].real, triangles=flat.simplices, **style)
        draw_outlines(axes, structure, structure.frame, cells)
        axes.set_aspect("equal")
        return ""

    return line if structure.dimension == 1 else plane


def _sections(solution: Solution, columns: list[int]) -> Painter:
    """In 3D: the plane through the centre on which each mode is strongest."""
    surface = scaled_interfaces(solution)
    sections = [best_section(solution, column, PIXELS, surface) for column in columns]

    def paint(axes: Axes, i: int) -> str:
        section, is_light = sections[i], bool(solution.space.value_shape)
        limit, radius = colour_range(section), section.grid[-1]
        shown, colours, least = (
            (section.moduli, "inferno", 0.0) if is_light else (section.values.real, "RdBu_r", -limit)
        )
        style = {"vmin": least, "vmax": limit, "origin": "lower", "extent": (-radius, radius) * 2}
        image = axes.imshow(shown, colours, interpolation="bilinear", **style)
        (inside,) = axes.contourf(section.grid, section.grid, section.outside, [-FAR, 0], alpha=0).get_paths()
        image.set_clip_path(inside, axes.transData)
        if section.in_wall.any():
            walls = axes.contourf(section.grid, section.grid, section.in_wall, [0.5, 1], colors=WALL_COLOUR)
            walls.set_clip_path(inside, axes.transData)
        if is_light:
            middles, vectors = arrows(section, in_phase(section), ARROWS)
            axes.quiver(*middles.T, *vectors.T, color=ARROW_COLOUR, pivot="mid", scale=1, scale_units="x", minlength=0)
        axes.add_collection(LineCollection(section.outline, colors="white" if is_light else "black", linewidths=0.8))
        return f", {section.name}"

    return paint


def plot_sheet(solution: Solution, columns: list[int], file: Destination) -> Figure | None:
    """The real part of each, or for light in 3D |E| with arrows. Collective."""
    structure, rows = solution.structure, -(-len(columns) // COLUMNS)
    paint = (_sections if structure.dimension == 3 else _whole_fields)(solution, columns)

    def draw() -> Figure:
        height = 1.9 if structure.dimension == 1 else 2.5
        figure = new_figure(file, (9, height * rows))
        figure.set_layout_engine("none")
        margins = {"left": 0.01, "right": 0.99, "bottom": 0.02 / rows, "top": 1 - 0.42 / height / rows}
        grid = figure.add_gridspec(rows, COLUMNS, wspace=0.06, hspace=0.7 / height, **margins)
        for i, column in enumerate(columns):
            axes = figure.add_subplot(grid[i])
            axes.set_title(
                f"#{column}{paint(axes, i)}\n{structure.describe(solution.omega[column])}", size=9, y=1, pad=3
            )
            axes.set_axis_off()
        return finish(figure, file)

    return drawn_on_root(solution.space.comm, draw)
