"""Shapes and the air round them, cut into pieces that don't overlap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import gmsh
import numpy as np

from .domains import AIR, Domain, add_box
from .frame import Frame
from .images import numbered_images
from .model import GeometryError
from .shapes import Shape

# OpenCASCADE's fuzz at a vertex, in scaled coordinates.
SAME_VERTEX = 1e-6
# Shapes may touch if their boxes are within this share of their width, as a curved shape's box is a little small.
NEAR_BOX = 0.1
# Samples of an interface: the fewest and the most along a curve, and along each side of a surface's grid.
CURVE_SAMPLES, SURFACE_SAMPLES = (3, 3000), (4, 60)

# From the regions that cover a piece, its slab's first and then its shapes' in turn, to the one that it gets.
Label = Callable[[Sequence[int]], int]
# Shapes in the order in which they cover each other, each with its region.
Numbered = Sequence[tuple[int, Shape]]


@dataclass(frozen=True)
class Layout:
    """The pieces of the current Gmsh model. The air is region 0, shape i is region i + 1, and layers follow.

    Attributes:
        regions: The region of each piece, by entity tag.
        interfaces: The regions that touch each entity one dimension lower, by its tag. The axis is none.
        visible: The regions that nothing covers wholly, with those that have merged into a like neighbour.
        volumes: That of all but the shapes, and then of each material, at the first shape that has it.
        sheets: The region of each interface that is a wall of no thickness. It counts among those that touch it.
    """

    dimension: int
    regions: dict[int, int]
    interfaces: dict[int, frozenset[int]]
    is_meridian: bool
    visible: frozenset[int] = frozenset()
    volumes: tuple[float, ...] = ()
    sheets: dict[int, int] = field(default_factory=dict)

    def sample(self, interface: int, spacing: float) -> np.ndarray:
        """Points on an interface, roughly `spacing` apart."""
        if self.dimension == 1:
            return gmsh.model.getValue(0, interface, [])[None]
        if self.dimension == 2:
            return sample_curve(interface, spacing)
        count = int(np.clip(2 * np.sqrt(gmsh.model.occ.getMass(2, interface)) / spacing, *SURFACE_SAMPLES))
        lower, upper = gmsh.model.getParametrizationBounds(2, interface)
        axes = np.linspace(lower, upper, count).T
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        inside = [uv for uv in grid if gmsh.model.isInside(2, interface, uv, parametric=True)]
        return gmsh.model.getValue(2, interface, np.ravel(inside)).reshape(-1, 3)

    def is_on_axis(self, points: np.ndarray) -> bool:
        return self.is_meridian and bool(abs(points[..., 0]).max() < SAME_VERTEX)

    def is_outer(self, interface: int) -> bool:
        """Whether it lies on the domain's boundary."""
        return len(gmsh.model.getAdjacencies(self.dimension - 1, interface)[0]) == 1

    def inner_points(self, piece: int, count: int) -> np.ndarray:
        """Up to `count` well-spread points inside a piece, and at least one in or near it."""
        box = np.reshape(gmsh.model.getBoundingBox(self.dimension, piece), (2, 3))
        points = box[0] + (box[1] - box[0]) * spread_points(count, 3)
        points[:, self.dimension :] = 0
        inside = [point for point in points if gmsh.model.isInside(self.dimension, piece, point)]
        if not inside:
            inside = [self.sample(gmsh.model.getAdjacencies(self.dimension, piece)[1][0], 1.0)[0]]
        return np.array(inside)[:, : self.dimension]


def spread_points(count: int, dimension: int) -> np.ndarray:
    """A low-discrepancy sequence in the unit cube."""
    return (0.5 + np.arange(1, count + 1)[:, None] * np.sqrt([2, 3, 5])[:dimension]) % 1


def sample_curve(curve: int, spacing: float) -> np.ndarray:
    count = int(np.clip(gmsh.model.occ.getMass(1, curve) / spacing, *CURVE_SAMPLES))
    (first,), (last,) = gmsh.model.getParametrizationBounds(1, curve)
    return gmsh.model.getValue(1, curve, np.linspace(first, last, count)).reshape(-1, 3)


def _add_shapes(shapes: Numbered, frame: Frame) -> list[tuple[int, int]]:
    """The region and the entity of each body that has a thickness."""
    solids = [(region, shape) for region, shape in shapes if not shape.is_sheet]
    return [(region, tag) for region, shape in solids for tag in shape.add_to(gmsh.model.occ, frame)]


def _add_sheets(numbered: Numbered, frame: Frame) -> list[tuple[int, int]]:
    """The same for what later shapes leave of each sheet. They also cover a sheet that lies on their surface."""
    occ, found = gmsh.model.occ, []
    regions, shapes = zip(*numbered)
    boxes = np.array([shape.bounding_box() for shape in shapes])
    for number in (number for number, shape in enumerate(shapes) if shape.is_sheet):
        sheet = shapes[number]
        faces = [(sheet.own_dimension, tag) for tag in sheet.add_to(occ, frame)]
        gaps = np.maximum(boxes[:, 0] - boxes[number, 1], boxes[number, 0] - boxes[:, 1]).max(axis=1)
        near = np.flatnonzero(gaps < NEAR_BOX * sheet.width).tolist()
        for later in (shapes[other] for other in near if other > number):
            if faces:
                faces = occ.cut(faces, [(later.own_dimension, tag) for tag in later.add_to(occ, frame)])[0]
        found += [(regions[number], tag) for _, tag in faces]
    return found


def _positive_parts(
    bodies: list[tuple[int, int]], dimension: int, frame: Frame, domain: Domain
) -> list[tuple[int, int]]:
    """What is left of bodies of a dimension on the mesh's side of any axis and mirrors."""
    occ, parts, axes, far = gmsh.model.occ, [], frame.halved_axes, 2 * domain.reach
    corner = [0 if axis in axes else -far for axis in range(frame.mesh_dimension)]
    for region, tag in bodies:
        if all(occ.getBoundingBox(dimension, tag)[axis] > -SAME_VERTEX for axis in axes):
            parts.append((region, tag))
        else:
            kept = (len(corner), add_box(corner, [2 * far] * len(corner)))
            parts += [(region, part) for _, part in occ.intersect([(dimension, tag)], [kept])[0]]
    return parts


def _parts_in_domain(sheets: list[tuple[int, int]], dimension: int, domain: Domain) -> list[tuple[int, int]]:
    """What a domain of a dimension holds of some sheets, each a region and an entity."""
    parts = []
    for region, tag in sheets:
        whole = (dimension, domain.add_whole(dimension))
        kept = gmsh.model.occ.intersect([(dimension - 1, tag)], [whole])[0]
        parts += [(region, part) for own, part in kept if own == dimension - 1]
    return parts


def _covers(shapes: Sequence[Shape], frame: Frame, domain: Domain, reach: float) -> dict[int, list[int]]:
    """For each piece on the mesh's side of an axis and any mirrors, its slab's region and those of its shapes.

    The domain alone is cut there, and the shapes with it: a second cut through a pole would leave a broken face.
    """
    occ, dimension = gmsh.model.occ, frame.mesh_dimension
    slabs, bodies = domain.add_pieces(dimension), _add_shapes(*_as_meshed(shapes, frame, reach))
    slabs = _positive_parts(slabs, dimension, frame, domain)
    covers = _fragments(slabs + bodies, dimension)
    beyond = [piece for piece, labels in covers.items() if AIR < labels[0] <= len(shapes)]
    occ.remove([(dimension, piece) for piece in beyond], recursive=True)
    occ.synchronize()
    return {piece: labels for piece, labels in covers.items() if piece not in beyond}


def sections(shapes: Sequence[Shape], frame: Frame) -> list[Shape]:
    """Those of bodies of revolution in the frame's meridian plane, with z from its centre."""
    assert frame.meridian
    line = (np.array(frame.center), np.array(frame.meridian.axis))
    return [section for shape in shapes if (section := shape.section(*line))]


def _as_meshed(shapes: Sequence[Shape], frame: Frame, reach: float) -> tuple[Numbered, Frame]:
    """The shapes in the mesh's dimension, or their images on a lattice, and the frame that scales them."""
    if frame.meridian:
        shapes, frame = sections(shapes, frame), Frame((0, 0), frame.length)
    return numbered_images(shapes, frame, reach), frame


def _fragments(bodies: list[tuple[int, int]], dimension: int) -> dict[int, list[int]]:
    """Cut bodies, each a label and an entity, into pieces that don't overlap. It gives the labels of each, in turn."""
    entities = [(dimension, tag) for _, tag in bodies]
    pieces_of = gmsh.model.occ.fragment(entities[:1], entities[1:])[1] or [[entity] for entity in entities]
    gmsh.model.occ.synchronize()
    labels: dict[int, list[int]] = {}
    for (label, _), pieces in zip(bodies, pieces_of):
        for _, piece in pieces:
            labels.setdefault(piece, []).append(label)
    return labels


def _sides_of_faces(dimension: int) -> dict[int, list[int]]:
    """The pieces that touch each entity one dimension lower."""
    faces = [tag for _, tag in gmsh.model.getEntities(dimension - 1)]
    sides = {face: gmsh.model.getAdjacencies(dimension - 1, face)[0].tolist() for face in faces}
    for _, piece in gmsh.model.getEntities(dimension):
        for inner_dimension, face in gmsh.model.mesh.getEmbedded(dimension, piece):
            if inner_dimension == dimension - 1:
                sides[face].append(piece)
    return sides


def merged_region(merged: Sequence[int], covers: Sequence[int]) -> int:
    """A `Label` for `Survey.merged`. A shape that merges with its slab is part of that."""
    slab, top = covers[0], covers[-1]
    return slab if merged[top] == merged[slab] else list(merged).index(merged[top], 1)


def _fused(regions: dict[int, int], slabs: dict[int, int], dimension: int) -> dict[int, int]:
    """Join the pieces that have one region and one slab, and touch. It gives the region of each that is left."""
    groups = {piece: [piece] for piece in regions}
    for sides in _sides_of_faces(dimension).values():
        is_needless = len(sides) == 2 and len({(slabs[piece], regions[piece]) for piece in sides}) == 1
        if is_needless and groups[sides[0]] is not groups[sides[1]]:
            joined = groups[sides[0]] + groups[sides[1]]
            groups.update(dict.fromkeys(joined, joined))
    if all(len(group) == 1 for group in groups.values()):
        return regions
    bodies = []
    for piece, group in groups.items():
        if piece == group[0]:
            first, *others = [(dimension, tag) for tag in group]
            whole = gmsh.model.occ.fuse([first], others)[0] if others else [first]
            bodies += [(regions[piece], tag) for _, tag in whole]
    return {piece: labels[-1] for piece, labels in _fragments(bodies, dimension).items()}


def _material_volumes(shapes: Sequence[Shape], regions: dict[int, int], dimension: int) -> tuple[float, ...]:
    materials = [shape.material for shape in shapes]
    first = {region: 1 + materials.index(material) for region, material in enumerate(materials, 1)}
    masses = [gmsh.model.occ.getMass(dimension, piece) for piece in regions]
    return tuple(np.bincount([first.get(region, AIR) for region in regions.values()], masses, 1 + len(shapes)))


def lay_out(
    shapes: Sequence[Shape], frame: Frame, domain: Domain, label: Label | None = None, reach: float = 0.0
) -> Layout:
    """Put the shapes, in scaled coordinates, inside the domain. A later shape covers an earlier one.

    Args:
        label: By default the last shape. If it is given, no face is left that has the same region on both sides.
        reach: On a lattice, the shapes' images within this distance of the unit cell are put there.
    """
    dimension = frame.mesh_dimension
    covers = _covers(shapes, frame, domain, reach)
    regions = {piece: labels[-1] for piece, labels in covers.items()}
    visible = frozenset(regions.values())
    volumes = _material_volumes(shapes, regions, dimension)
    if label:
        regions = {piece: label(labels) for piece, labels in covers.items()}
    if label and dimension > 1:
        regions = _fused(regions, {piece: labels[0] for piece, labels in covers.items()}, dimension)
    layout = Layout(dimension, regions, {}, bool(frame.meridian), visible, volumes)
    if any(shape.is_sheet for shape in shapes):
        sheets = _add_sheets(*_as_meshed(shapes, frame, reach))
        if frame.periods:
            sheets = _parts_in_domain(sheets, dimension, domain)
        sheets = _positive_parts(sheets, dimension - 1, frame, domain)
        layout = replace(layout, visible=visible.union(region for region, _ in sheets))
        layout = _cut_up(replace(layout, sheets={tag: region for region, tag in sheets}), [])
    if shapes and not any(AIR < region <= len(shapes) for region in layout.visible):
        raise GeometryError("the shapes have no volume")
    return _with_interfaces(layout)


def _cut_up(layout: Layout, entities: Sequence[tuple[int, int]]) -> Layout:
    """With its pieces, its sheets and some more entities cut by each other. Its interfaces are then out of date."""
    d = layout.dimension
    pieces, others = [(d, piece) for piece in layout.regions], [(d - 1, sheet) for sheet in layout.sheets]
    parts_of = gmsh.model.occ.fragment(pieces, [*others, *entities])[1]
    gmsh.model.occ.synchronize()
    parts_of = parts_of or [[piece] for piece in pieces]
    regions = {part: region for region, parts in zip(layout.regions.values(), parts_of) for _, part in parts}
    of_sheets = zip(layout.sheets.values(), parts_of[len(pieces) :])
    return replace(layout, regions=regions, sheets={part: region for region, parts in of_sheets for _, part in parts})


def _with_interfaces(layout: Layout) -> Layout:
    interfaces = {}
    for tag, sides in _sides_of_faces(layout.dimension).items():
        if sides and not (layout.is_meridian and layout.is_on_axis(sample_curve(tag, 1.0))):
            own = [layout.sheets[tag]] if tag in layout.sheets else []
            interfaces[tag] = frozenset(own + [layout.regions[piece] for piece in sides])
    return replace(layout, interfaces=interfaces)


def cut_by(layout: Layout, entities: Sequence[tuple[int, int]]) -> Layout:
    """The same pieces, with their boundaries cut by some new points or curves, each a dimension and a tag."""
    return _with_interfaces(_cut_up(layout, entities))


def cut_along(layout: Layout, curves: Sequence[int]) -> Layout:
    """The same solids, with their faces cut along some new curves that lie on them."""
    if not curves:
        return layout
    occ, layout = gmsh.model.occ, _cut_up(layout, [(1, curve) for curve in curves])
    unused = [curve for curve in gmsh.model.getEntities(1) if not len(gmsh.model.getAdjacencies(*curve)[0])]
    occ.remove(unused, recursive=True)
    occ.synchronize()
    return _with_interfaces(layout)
