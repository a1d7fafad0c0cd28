"""A gallery: several modes side by side, in Matplotlib, which needs no graphics driver."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Polygon

from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.appearance import ARROW_COLOUR, appearance_of
from fenics_resonances.pictures.background import background_of
from fenics_resonances.pictures.figures import Destination, drawn_on_root, finish, new_figure, with_unit
from fenics_resonances.pictures.geometry import draw_cell_ends, draw_wall_spans
from fenics_resonances.pictures.labels import field_label, mode_title, plane_title
from fenics_resonances.pictures.sampling import WALL_COLOUR, colour_limit, flatten, sample, smooth_divisions
from fenics_resonances.pictures.sections import Outlines, Section, mode_sections, phase_of_peak
from fenics_resonances.pictures.tiling import CELL_LINE, tiling_of_modes
from fenics_resonances.results.record import Row

ARROWS = 17
# In inches: the figure's width, the most height of a picture, and what titles and axes take beside a picture.
WIDTH, TALLEST, LABELS = 10.0, 3.4, 1.1
# A mode gets a row to itself if its pictures are together more than this many times as wide as high.
WIDE = 3.2
# From so many planes on, they are drawn faintly.
MANY_PLANES = 12
POINTS_ON_LINE = 12_000


def _draw_section(axes: Axes, solution: Solution, section: Section, turn: complex, length_unit: str | None) -> None:
    field = section.field
    appearance = appearance_of(solution)
    colours = appearance.gallery_colours()
    ink = appearance.colour_scale(appearance.gallery_part).ink
    if len(section.backdrop):
        axes.add_patch(Polygon(section.backdrop, color=WALL_COLOUR, lw=0, zorder=0))
    points = field.corners.reshape(-1, 2)
    shown = appearance.gallery_values(field, turn).ravel()
    triangles = np.arange(len(points)).reshape(-1, 3)
    axes.tripcolor(*points.T, shown, triangles=triangles, shading="gouraud", cmap=colours.cmap, norm=colours.norm)
    is_crowded = len(background_of(solution.structure).planes) >= MANY_PLANES
    axes.add_collection(LineCollection(section.outline, colors=ink, linewidths=0.12 if is_crowded else 0.7))
    if len(section.unit_cell):
        axes.add_collection(LineCollection(section.unit_cell, **CELL_LINE))
    if appearance.has_arrows:
        at_peak = (turn * field.values).real
        middles, vectors = section.arrows(at_peak, ARROWS)
        style = {"pivot": "mid", "scale": 1.15, "scale_units": "x", "minlength": 0, "units": "inches", "width": 0.011}
        axes.quiver(*middles.T, *vectors.T, color=ARROW_COLOUR, **style)
    for height, name in section.slabs:
        left = section.bounds[0, 0] + 0.02 * section.sides[0]
        axes.text(left, height, name, color=ink, size=8, va="center", parse_math=False)
    right, up = (with_unit(label, length_unit) for label in section.labels)
    axes.set(xlim=section.bounds[:, 0], ylim=section.bounds[:, 1], aspect="equal", xlabel=right, ylabel=up)
    axes.set_title(plane_title(section, length_unit), size=9)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8)


def _panels(file: Destination, count: int, columns: int, height: float) -> tuple[Figure, SubFigure, list[SubFigure]]:
    """The figure, a strip for the colour bar, and a part of it for each mode."""
    rows, bar = -(-count // columns), 0.6
    figure = new_figure(file, (WIDTH, rows * height + bar))
    body, strip = figure.subfigures(2, height_ratios=[rows * height, bar])
    return figure, strip, list(body.subfigures(rows, columns, squeeze=False).ravel())


def _title(panel: SubFigure, solution: Solution, mode: Row, length_unit: str | None) -> None:
    panel.suptitle(f"#{mode.number}: {mode_title(solution, mode, length_unit)}", size=10)


def _draw_colour_bar(strip: SubFigure, solution: Solution) -> None:
    appearance = appearance_of(solution)
    left, middle, right = strip.subplots(1, 3, width_ratios=[1, 1.2, 1])
    left.set_axis_off()
    right.set_axis_off()
    label = field_label(solution, appearance.gallery_part)
    colours = appearance.gallery_colours()
    strip.colorbar(colours, cax=middle, orientation="horizontal", label=label, ticks=appearance.gallery_ticks)


def _gallery_of_sections(
    solution: Solution, modes: list[Row], length_unit: str | None, file: Destination
) -> Figure | None:
    outlines = Outlines(solution)
    of_modes = [mode_sections(solution, mode.number, outlines) for mode in modes]

    def draw() -> Figure:
        aspects = [[each.sides[0] / each.sides[1] for each in sections] for sections in of_modes]
        widest, most = max(map(sum, aspects)), max(map(len, aspects))
        most_columns = 2 if most > 1 or widest > WIDE / 2 else tiling_of_modes(solution).most_columns
        columns = 1 if widest > WIDE else min(len(modes), most_columns)
        width = WIDTH / columns - 0.75 * most
        height = min(width / min(map(sum, aspects)), TALLEST)
        figure, strip, panels = _panels(file, len(modes), columns, height + LABELS)
        for panel, mode, sections, own in zip(panels, modes, of_modes, aspects):
            _title(panel, solution, mode, length_unit)
            turn = phase_of_peak(sections)
            for axes, section in zip(panel.subplots(1, len(own), squeeze=False, width_ratios=own)[0], sections):
                _draw_section(axes, solution, section, turn, length_unit)
        _draw_colour_bar(strip, solution)
        return finish(figure, file)

    return drawn_on_root(solution.space.comm, draw)


def _gallery_of_lines(
    solution: Solution, modes: list[Row], length_unit: str | None, file: Destination
) -> Figure | None:
    frame = solution.structure.frame
    tiling = tiling_of_modes(solution)
    cells = tiling.block.of_cells(solution.space.partition.whole)
    divisions = smooth_divisions(solution, POINTS_ON_LINE)
    fields = [tiling.block.of_values(sample(solution, mode.number, divisions)) for mode in modes]

    def draw() -> Figure:
        points = flatten(cells, frame, divisions).points
        order = np.argsort(points[:, 0])
        ends = frame.unscaled(cells.corners[cells.regions > 0])[..., 0]
        figure, _, panels = _panels(file, len(modes), min(len(modes), 3), 2.4)
        for panel, mode, field in zip(panels, modes, fields):
            _title(panel, solution, mode, length_unit)
            axes = panel.subplots()
            axes.broken_barh(np.column_stack([ends[:, 0], np.diff(ends)]), (-2, 4), color="#dfe6ee", lw=0, aa=False)
            axes.plot(points[order, 0], field.real[order] / colour_limit(frame, points, field), color="#b2182b", lw=1.2)
            draw_wall_spans(axes, cells, frame)
            draw_cell_ends(axes, frame.unscaled(tiling.cell_edges))
            axes.set(ylim=(-1.5, 1.5), xlabel=with_unit("x", length_unit))
            axes.set_ylabel(field_label(solution, "real").replace(" (", "\n("))
        return finish(figure, file)

    return drawn_on_root(solution.space.comm, draw)


def plot_gallery(solution: Solution, modes: list[Row], length_unit: str | None, file: Destination) -> Figure | None:
    """Draw each mode at the instant of its peak, or for light in 3D |E| with arrows. Collective.

    Args:
        solution: It holds the modes' fields.
        modes: Each gets a panel.
        length_unit: The user's, for the axes.
        file: Where the figure is written, if anywhere.

    Returns:
        The figure on rank 0, and None on the others.
    """
    plot = _gallery_of_lines if solution.structure.dimension == 1 else _gallery_of_sections
    return plot(solution, modes, length_unit, file)
