"""The structure and its mesh."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fenics_resonances.geometries.frame import Frame
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.reference import corners, facets
from fenics_resonances.pictures.figures import Destination, finish, new_figure, with_unit
from fenics_resonances.pictures.sampling import WALL_COLOUR, behind_walls, flatten, interfaces, wall_spans
from fenics_resonances.scaled.structure import ScaledStructure

MOST_EDGES = 20_000
# To make room for labels in 3D, an axis has at least this share of the longest, and the box this share of the figure.
SHORTEST_AXIS, ZOOM = 0.35, 0.88


def _frame_in_space(axes: Axes3D, points: np.ndarray) -> None:
    lower, upper = points.min(axis=0), points.max(axis=0)
    sides = np.maximum(upper - lower, SHORTEST_AXIS * (upper - lower).max())
    for name, middle, side in zip("xyz", (lower + upper) / 2, sides):
        axes.set(**{f"{name}lim": (middle - side / 2, middle + side / 2)})
        axes.locator_params(axis=name, nbins=4 if side > sides.max() / 2 else 2)
    axes.set_box_aspect(sides, zoom=ZOOM)


def plot_geometry(structure: ScaledStructure, cells: Cells, length_unit: str | None, file: Destination) -> Figure:
    """The materials, with the cells' edges in 1D and 2D and in a meridian plane. The PML is left out."""
    d = cells.dimension
    frame = structure.frame
    cells = cells[cells.regions != PML]
    coordinates = "xyz"[:d]
    if frame.meridian:
        coordinates = "rz"
        frame = Frame((0, float(np.dot(frame.center, frame.meridian.axis))), frame.length)
    walls = np.unique(cells.facet_marks[cells.facet_marks > 0]).tolist()
    names = [medium.name.removeprefix("materials.") for medium in structure.media]
    shown = list(dict.fromkeys(names[region] for region in np.unique([0, *cells.regions, *walls])))
    palette = {name: colormaps["Set2"]((i - 1) % 8) if i else (0.96, 0.97, 0.99, 1) for i, name in enumerate(shown)}
    palette |= {names[region]: to_rgba(WALL_COLOUR) for region in walls}
    colours = np.array([palette.get(name, (1, 1, 1, 1)) for name in names])
    figure = new_figure(file, (6, 2.2) if d == 1 else (5.4, 5))
    axes = figure.add_subplot(projection="3d" if d == 3 else None)
    if d == 1:
        ends = frame.unscaled(cells.corners)[..., 0]
        axes.bar(ends[:, 0], 1, ends[:, 1] - ends[:, 0], align="edge", color=colours[cells.regions], ec="0.5", lw=0.3)
        draw_wall_spans(axes, cells, frame)
        axes.set(yticks=[], ylim=(0, 1))
    elif d == 2:
        flat = flatten(cells, frame, 5 if len(cells) < 3000 else 1)
        axes.add_collection(
            PolyCollection(flat.points[flat.simplices], facecolors=colours[flat.regions], antialiased=False)
        )
        if len(cells) < MOST_EDGES:
            for first, last in corners(cells.cell_type)[facets(cells.cell_type)]:
                edges = frame.unscaled(cells.points(np.linspace(first, last, 7)))
                axes.add_collection(LineCollection(edges, colors="0.5", linewidths=0.3))
        draw_outlines(axes, structure, frame, cells)
        axes.autoscale_view()
    else:
        flat = interfaces(cells, structure, frame, 3)
        triangles = flat.points[flat.simplices]
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        light = 0.55 + 0.45 * abs(normals @ (0.3, -0.6, 0.74)) / np.linalg.norm(normals, axis=1)
        shades = colours[flat.regions, :3] * light[:, None]
        faces = Poly3DCollection(
            triangles, facecolors=shades, alpha=0.55 if len(shown) > 2 or walls else 1, antialiased=False
        )
        axes.add_collection3d(faces)
        _frame_in_space(axes, flat.points)
    axes.set(**{f"{name}label": with_unit(label, length_unit) for name, label in zip("xyz", coordinates)})
    if d == 2:
        axes.set_aspect("equal")
    handles = [Patch(facecolor=palette[name], edgecolor="0.5") for name in shown[:12]]
    legend = figure.legend(handles, shown[:12], loc="outside lower center", ncols=3, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return finish(figure, file)


def draw_wall_spans(axes: Axes, cells: Cells, frame: Frame) -> None:
    """The walls of a 1D structure."""
    for ends in wall_spans(cells, frame):
        axes.axvspan(*ends, color=WALL_COLOUR, lw=1.5)


def draw_outlines(axes: Axes, structure: ScaledStructure, frame: Frame, cells: Cells) -> None:
    """The interfaces and the walls of a plane mesh, which `frame` places."""
    outline = interfaces(cells, structure, frame)
    axes.add_collection(LineCollection(outline.points[outline.simplices], colors="black", linewidths=0.8))
    if len(cells.wall_sides()):
        axes.add_patch(Polygon(frame.unscaled(behind_walls(structure, cells)), color=WALL_COLOUR, lw=0, zorder=0))
