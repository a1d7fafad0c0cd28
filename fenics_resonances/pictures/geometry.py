"""The structure and its mesh."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.reference import corners, facets
from fenics_resonances.pictures.figures import Destination, finish, new_figure, with_unit
from fenics_resonances.pictures.sampling import WALL_COLOUR, Flat, flatten, interfaces, wall_spans
from fenics_resonances.pictures.tiling import CELL_LINE, Tiling, tiling_of
from fenics_resonances.scaled.structure import ScaledStructure

# From so many cells on, their edges aren't drawn.
MOST_EDGES = 20_000
# From so many cells on, each is filled as a flat one.
MOST_CURVED_CELLS = 3000
# The legend names at most so many materials.
MOST_NAMES = 12
# To make room for labels in 3D, an axis has at least this share of the longest.
SHORTEST_AXIS = 0.35
# The box in 3D has this share of the figure, also for the labels.
ZOOM = 0.88
# Faces in 3D are lit from this direction.
TOWARDS_LIGHT = (0.3, -0.6, 0.74)
# A lattice in 3D is seen from these angles, in degrees. The usual ones look along the rows of a hexagonal lattice.
VIEW_OF_LATTICE = {"elev": 35, "azim": -75}


@dataclass(frozen=True)
class _Subject:
    """What is drawn.

    Attributes:
        cells: The physical cells.
        tiling: How often they are shown.
        frame: It takes their coordinates to the picture's.
        palette: The RGBA colour of each material that is shown, by its name.
        colours: That of each region's material, by (region, channel).
    """

    structure: ScaledStructure
    cells: Cells
    tiling: Tiling
    frame: Frame
    palette: dict[str, tuple[float, ...]]
    colours: np.ndarray


def _picture_frame(frame: Frame) -> Frame:
    """A meridian plane is drawn as it is, in r and z."""
    if not frame.meridian:
        return frame
    height = float(np.dot(frame.center, frame.meridian.axis))
    return Frame((0, height), frame.length)


def _subject(structure: ScaledStructure, cells: Cells) -> _Subject:
    cells = cells[cells.regions != PML]
    walls = np.unique(cells.facet_marks[cells.facet_marks > 0]).tolist()
    names = [medium.name.removeprefix("materials.") for medium in structure.media]
    regions = np.unique([0, *cells.regions, *walls])
    background, *others = dict.fromkeys(names[region] for region in regions)
    palette: dict[str, tuple[float, ...]] = {background: (0.96, 0.97, 0.99, 1)}
    for number, name in enumerate(others):
        palette[name] = colormaps["Set2"](number % 8)
    for region in walls:
        palette[names[region]] = to_rgba(WALL_COLOUR)
    colours = np.array([palette.get(name, (1, 1, 1, 1)) for name in names])
    return _Subject(structure, cells, tiling_of(structure, cells), _picture_frame(structure.frame), palette, colours)


def draw_wall_spans(axes: Axes, cells: Cells, frame: Frame) -> None:
    """Shade the walls of a 1D structure.

    Args:
        axes: They have the user's x across.
        cells: The scaled mesh.
        frame: It takes that to the user's x.
    """
    for ends in wall_spans(cells, frame):
        axes.axvspan(*ends, color=WALL_COLOUR, lw=1.5)


def draw_cell_ends(axes: Axes, ends: np.ndarray) -> None:
    """Mark the ends of any unit cell in 1D, which are in the user's x."""
    for end in ends.ravel():
        axes.axvline(end, **CELL_LINE)


def _limit_to_tiling(axes: Axes, subject: _Subject) -> None:
    bounds = subject.tiling.mesh_bounds()
    if bounds is not None:
        for name, limits in zip("xy", subject.frame.unscaled(bounds).T):
            axes.set(**{f"{name}lim": limits})


def _draw_line(file: Destination, subject: _Subject) -> Axes:
    """A bar for each cell."""
    axes = new_figure(file, (6, 2.2)).add_subplot()
    cells = subject.tiling.block.of_cells(subject.cells)
    starts, ends = subject.frame.unscaled(cells.corners)[..., 0].T
    axes.bar(starts, 1, ends - starts, align="edge", color=subject.colours[cells.regions], ec="0.5", lw=0.3)
    draw_wall_spans(axes, cells, subject.frame)
    draw_cell_ends(axes, subject.frame.unscaled(subject.tiling.cell_edges))
    axes.set(yticks=[], ylim=(0, 1))
    _limit_to_tiling(axes, subject)
    return axes


def _repeated(subject: _Subject, flat: Flat) -> np.ndarray:
    """The corners of a plane mesh's simplices in all the copies that are shown, by (simplex, vertex, coordinate)."""
    copies = subject.tiling.covering.seen_along(np.eye(2, subject.structure.dimension))
    whole = flat.repeated(copies, subject.frame.length)
    return whole.points[whole.simplices]


def _draw_outlines(axes: Axes, subject: _Subject) -> None:
    """The interfaces and the walls of a plane mesh."""
    outline = interfaces(subject.cells, subject.structure, subject.frame)
    segments = _repeated(subject, outline)
    axes.add_collection(LineCollection(segments, colors="black", linewidths=0.8))
    if len(subject.cells.wall_sides()):
        behind = subject.tiling.behind_walls()
        axes.add_patch(Polygon(subject.frame.unscaled(behind), color=WALL_COLOUR, lw=0, zorder=0))


def _draw_plane(file: Destination, subject: _Subject) -> Axes:
    """The cells, with their edges. Of a lattice, only the unit cell gets those."""
    axes = new_figure(file, (5.4, 5)).add_subplot()
    cells = subject.cells
    divisions = 5 if len(cells) < MOST_CURVED_CELLS else 1
    flat = flatten(cells, subject.frame, divisions)
    colours = np.tile(subject.colours[flat.regions], (len(subject.tiling.covering), 1))
    axes.add_collection(PolyCollection(_repeated(subject, flat), facecolors=colours, antialiased=False))
    if len(cells) < MOST_EDGES:
        for first, last in corners(cells.cell_type)[facets(cells.cell_type)]:
            edges = subject.frame.unscaled(cells.points(np.linspace(first, last, 7)))
            axes.add_collection(LineCollection(edges, colors="0.5", linewidths=0.3))
    _draw_outlines(axes, subject)
    axes.autoscale_view()
    _limit_to_tiling(axes, subject)
    if subject.tiling.repeats:
        axes.add_collection(LineCollection(subject.frame.unscaled(subject.tiling.cell_edges), **CELL_LINE))
    axes.set_aspect("equal")
    return axes


def _frame_in_space(axes: Axes3D, points: np.ndarray) -> None:
    lower, upper = points.min(axis=0), points.max(axis=0)
    sides = np.maximum(upper - lower, SHORTEST_AXIS * (upper - lower).max())
    for name, middle, side in zip("xyz", (lower + upper) / 2, sides):
        axes.set(**{f"{name}lim": (middle - side / 2, middle + side / 2)})
        axes.locator_params(axis=name, nbins=4 if side > sides.max() / 2 else 2)
    axes.set_box_aspect(sides, zoom=ZOOM)


def _draw_solid(file: Destination, subject: _Subject) -> Axes:
    """The interfaces, shaded. They are translucent if one may hide another."""
    axes = new_figure(file, (5.4, 5)).add_subplot(projection="3d")
    flat = interfaces(subject.cells, subject.structure, subject.frame, 3)
    flat = flat.repeated(subject.tiling.block, subject.frame.length)
    triangles = flat.points[flat.simplices]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    light = 0.55 + 0.45 * abs(normals @ TOWARDS_LIGHT) / np.linalg.norm(normals, axis=1)
    shades = subject.colours[flat.regions, :3] * light[:, None]
    has_walls = (subject.cells.facet_marks > 0).any()
    opacity = 0.55 if len(subject.palette) > 2 or has_walls else 1
    axes.add_collection3d(Poly3DCollection(triangles, facecolors=shades, alpha=opacity, antialiased=False))
    edges = subject.frame.unscaled(subject.tiling.cell_edges)
    if len(edges):
        # Matplotlib can't hide a part of a line behind a face, so all of the unit cell lies on top.
        axes.computed_zorder = False
        axes.view_init(**VIEW_OF_LATTICE)
        axes.add_collection3d(Line3DCollection(edges, **CELL_LINE))
    _frame_in_space(axes, np.concatenate([flat.points, *edges]))
    return axes


# By the mesh's dimension: what draws it into a new figure.
DRAWINGS = {1: _draw_line, 2: _draw_plane, 3: _draw_solid}


def _add_legend(figure: Figure, subject: _Subject) -> None:
    names = list(subject.palette)[:MOST_NAMES]
    handles = [Patch(facecolor=subject.palette[name], edgecolor="0.5") for name in names]
    if subject.tiling.repeats:
        names.append("unit cell")
        handles.append(Line2D([], [], **CELL_LINE))
    legend = figure.legend(handles, names, loc="outside lower center", ncols=3, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)


def plot_geometry(structure: ScaledStructure, cells: Cells, length_unit: str | None, file: Destination) -> Figure:
    """Draw the materials, with the cells' edges in 1D and 2D and in a meridian plane.

    Args:
        structure: It names the materials and places the mesh.
        cells: The scaled mesh, on both sides of any mirrors. Its PML is left out.
        length_unit: The user's, for the axes.
        file: Where the figure is written, if anywhere.
    """
    subject = _subject(structure, cells)
    axes = DRAWINGS[cells.dimension](file, subject)
    coordinates = Symmetry.of(structure.frame).coordinate_names[: cells.dimension]
    for axis, coordinate in zip("xyz", coordinates):
        axes.set(**{f"{axis}label": with_unit(coordinate, length_unit)})
    _add_legend(axes.figure, subject)
    return finish(axes.figure, file)
