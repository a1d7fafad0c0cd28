"""All that a picture of a mode on a plane shows, in the user's coordinates, for Matplotlib and PyVista alike."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.appearance import appearance_of
from fenics_resonances.pictures.background import LayerName, background_of
from fenics_resonances.pictures.cuts import Cut, mode_cuts, near_radius
from fenics_resonances.pictures.figures import rounded
from fenics_resonances.pictures.sampling import SHOWN_THICKNESS, interfaces
from fenics_resonances.pictures.slicing import OFF_PLANE, Painted, box_round
from fenics_resonances.pictures.tiling import tiling_of_modes

# The picture holds the shapes, and wherever the field has this share of the full colour.
VISIBLE = 0.25
# Round that it has this share of its longer side, and its shorter side is at least the second share of that.
PADDING, NARROWEST = 0.1, 0.12
# A flat structure's view from the side has this share, so that the one from above isn't tiny beside it.
NARROWEST_BESIDE_PLAN = 0.45
# From this azimuthal order on, a mode that keeps this share of its reach clear of the axis is shown on one side of it.
LEAST_ORDER_ON_ONE_SIDE, CLEAR_OF_AXIS = 5, 0.5
# A unit vector is along a coordinate if they agree this well.
ALONG = 1 - 1e-9


@dataclass(frozen=True)
class Section:
    """A mode on a plane. Coordinates are those to the right and upwards.

    Attributes:
        name: Such as "z = 20 nm".
        labels: The names of the two coordinates.
        field: Its components in the plane come first. It has the modulus 1 where the colour is full.
        in_cell: Which of its triangles lie in the marked cell of a lattice. Without a lattice all do.
        bounds: The lower left and the upper right corner of the picture, as rows.
        outline: The interfaces, by (segment, end, coordinate).
        unit_cell: The lines that mark one cell of a lattice, likewise.
        backdrop: A polygon that covers the walls, to be drawn behind the field. Without walls it is empty.
        slabs: The heights and the materials of the layers.
    """

    name: str
    labels: tuple[str, str]
    field: Painted
    in_cell: np.ndarray
    bounds: np.ndarray
    outline: np.ndarray
    unit_cell: np.ndarray
    backdrop: np.ndarray
    slabs: list[LayerName]

    @property
    def sides(self) -> np.ndarray:
        return self.bounds[1] - self.bounds[0]

    def arrows(self, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """For a real vector field like `field.values`, about so many along the picture: their middles and vectors.

        Their lengths go as the root of the field's, up to their spacing, so that a hot spot doesn't hide the rest.
        """
        spacing = self.sides.max() / count
        lines = [
            middle + spacing * (np.arange(n) - (n - 1) / 2)
            for middle, n in zip(self.bounds.mean(axis=0), (self.sides // spacing).astype(int))
        ]
        grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
        distances, nearest = KDTree(self.field.corners.mean(axis=1)).query(grid)
        is_in_field = distances < np.linalg.norm(np.ptp(self.field.corners[nearest], axis=1), axis=1)
        vectors = values[nearest[is_in_field], :, :2].mean(axis=1)
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300
        return grid[is_in_field], vectors / lengths * spacing * np.minimum(np.sqrt(lengths), 1)


class _View(NamedTuple):
    """How a cut is framed. A plane problem counts as seen from the side."""

    is_from_side: bool
    narrowest: float = NARROWEST
    may_show_one_side: bool = False


def phase_of_peak(sections: list[Section]) -> complex:
    """The factor that turns a mode to the instant at which it is largest in the picture, or in its marked cell."""
    squares = sum((each.in_cell * each.field.sizes) @ (each.field.values**2).sum(axis=(1, 2)) for each in sections)
    return complex(np.exp(-0.5j * np.angle(squares)))


class Outlines:
    """The interfaces of a solution's structure, in scaled space."""

    def __init__(self, solution: Solution) -> None:
        structure = solution.structure
        flat = interfaces(solution.space.partition.whole, structure, structure.frame, 6)
        self._corners = structure.frame.scaled(flat.points)[flat.simplices]
        self._copies = tiling_of_modes(solution).covering
        is_of_layers = background_of(structure).owns(self._corners, flat.regions)
        self._of_shapes = self._corners[~is_of_layers].reshape(-1, structure.dimension)

    def segments(self, cut: Cut) -> np.ndarray:
        if len(cut.axes) == 2:
            return self._copies.of_points(self._corners)
        corners = self._corners @ cut.axes.T
        facets = Painted(corners, corners[..., :0])
        segments = []
        for shift, copies in self._copies.seen_along(cut.axes).by_height(2):
            segments.append(copies.of_points(facets.sliced(2, cut.level - shift + OFF_PLANE).corners))
        return np.concatenate(segments)[..., :2]

    def extent(self, cut: Cut) -> np.ndarray:
        """The corners of the box round the shapes, seen along the cut's normal."""
        seen = self._of_shapes @ cut.axes[:2].T if len(self._of_shapes) else np.array([[-1, -1], [1, 1]])
        return box_round(seen)


def _full_colour(cut: Cut, extent: np.ndarray, near: float, overexposed_share: float) -> float:
    """The modulus that the field exceeds in that share of the shapes' picture, within the radius `near`."""
    field = cut.field
    is_near = np.hypot(np.linalg.norm(field.corners.mean(axis=1), axis=1), cut.level) < near
    moduli, areas = field.moduli.max(axis=1)[is_near], field.sizes[is_near] / 2
    strongest_first = np.argsort(-moduli)
    # A sheet has no area from the side.
    sides = np.maximum(np.ptp(extent, axis=0), NARROWEST * np.ptp(extent, axis=0).max())
    overexposed = overexposed_share * min(sides.prod(), areas.sum())
    return float(moduli[strongest_first[np.searchsorted(np.cumsum(areas[strongest_first]), overexposed)]]) + 1e-300


def _is_cut_by_round_boundary(field: Painted, bounds: np.ndarray) -> bool:
    """Whether the field ends at a circle, which would take the corners of a picture that is about square."""
    radius = np.linalg.norm(field.corners, axis=2).max()
    is_round = radius < 1.01 * abs(field.corners).max()
    return is_round and np.linalg.norm(abs(bounds).max(axis=0)) > radius and np.ptp(bounds, axis=0).min() > radius


def _on_one_side(solution: Solution, cut: Cut, extent: np.ndarray, visible: np.ndarray, box: np.ndarray) -> np.ndarray:
    """The part of a box that holds a whispering-gallery mode's visible points, in a plane through the axis."""
    meridian, box = solution.structure.frame.meridian, box.copy()
    assert meridian
    radial = int(abs(cut.axes[:2] @ meridian.axis).argmin())
    nearest = abs(visible[:, radial]).min(initial=box[1, radial])
    if CLEAR_OF_AXIS * box[1, radial] < nearest < box[1, radial] and np.ptp(extent, axis=0).argmax() == radial:
        box[0, radial] = nearest
    return box


def _bounds(solution: Solution, cut: Cut, extent: np.ndarray, full_colour: float, view: _View) -> np.ndarray:
    """Round the shapes and the field, but no further than there is anything to show."""
    field = cut.field
    visible = field.corners[field.moduli > VISIBLE * full_colour]
    bounds = box_round(np.concatenate([extent, visible]))
    if view.may_show_one_side:
        bounds = _on_one_side(solution, cut, extent, visible, bounds)
    sides = bounds[1] - bounds[0]
    bounds += np.outer([-1, 1], np.maximum(PADDING * sides.max(), (view.narrowest * sides.max() - sides) / 2))
    limits = box_round(np.concatenate([field.corners.reshape(-1, 2), extent]))
    if _is_cut_by_round_boundary(field, bounds):
        return limits
    is_walled = background_of(solution.structure).walled_sides(view.is_from_side)
    limits += is_walled * [[-1], [1]] * SHOWN_THICKNESS / 2
    return np.clip(bounds, *limits)


def _backdrop(solution: Solution, cut: Cut, bounds: np.ndarray) -> np.ndarray:
    domain = solution.truncation.domain
    if not solution.structure.wall_regions:
        return np.empty((0, 2))
    if domain.sphere_radius:
        # Just inside the mesh's boundary, which is drawn with chords.
        angles, radius = np.linspace(0, 2 * np.pi, 181), 0.995 * np.sqrt(max(domain.reach**2 - cut.level**2, 0))
        return np.clip(radius * np.column_stack([np.cos(angles), np.sin(angles)]), *bounds)
    (left, bottom), (right, top) = bounds
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)])


def _oriented(solution: Solution, cut: Cut, extent: np.ndarray) -> Cut:
    """With each axis along its coordinate, not against it, and a long body lying down."""
    axes, corners = cut.axes, cut.field.corners
    width, height = np.ptp(extent, axis=0)
    may_lie_down = len(axes) == 3 and background_of(solution.structure).may_be_turned
    if may_lie_down and height > 2 * width and not tiling_of_modes(solution).repeats:
        axes, corners = axes[[1, 0, 2]], corners[..., ::-1]
    signs = np.where(axes.min(axis=1) < -ALONG, -1, 1)
    return Cut(axes * signs[:, None], cut.level * signs[-1], Painted(corners * signs[:2], cut.field.values))


def _coordinate_name(solution: Solution, axis: np.ndarray) -> str:
    meridian = solution.structure.frame.meridian
    if axis.max() > ALONG or not meridian:
        return "xyz"[axis.argmax()]
    return "along the axis" if abs(axis @ meridian.axis) > ALONG else "r"


def _plane_name(coordinates: list[str], level: float) -> str:
    """From the names of a cut's coordinates, the third of which is along its normal. In 2D it needs none."""
    if len(coordinates) == 2:
        return ""
    normal = coordinates[2]
    return "through the axis" if normal == "r" else f"{normal} = {rounded(level, 3)}"


def _section(solution: Solution, outlines: Outlines, cut: Cut, full_colour: float, view: _View) -> Section:
    structure, frame = solution.structure, solution.structure.frame
    extent = outlines.extent(cut)
    tiling = tiling_of_modes(solution)
    bounds = tiling.framed(_bounds(solution, cut, extent, full_colour, view), cut.axes)
    is_shown = ((cut.field.corners.max(axis=1) > bounds[0]) & (cut.field.corners.min(axis=1) < bounds[1])).all(axis=1)
    corners, values = (each[is_shown] for each in cut.field)
    outline = outlines.segments(cut)
    layer_names = []
    if view.is_from_side:
        background = background_of(structure)
        outline = background.continued(outline, bounds)
        layer_names = background.layer_names(bounds)
    names = [_coordinate_name(solution, axis) for axis in cut.axes]
    origin = np.array([axis @ frame.center if name in "xyz" else 0.0 for axis, name in zip(cut.axes, names)])
    level = round(origin[-1] / frame.length + cut.level, 4) * frame.length + 0.0

    def placed(points: np.ndarray) -> np.ndarray:
        return origin[:2] + frame.length * points

    in_own_axes = appearance_of(solution).along(cut.axes, values)
    return Section(
        name=_plane_name(names, level),
        labels=(names[0], names[1]),
        field=Painted(placed(corners), in_own_axes / full_colour),
        in_cell=tiling.in_cell(corners.mean(axis=1) @ cut.axes[:2] + cut.level * cut.axes[-1]),
        bounds=placed(bounds),
        outline=placed(outline),
        unit_cell=placed(tiling.cell_outline(cut.axes, cut.level)),
        backdrop=placed(_backdrop(solution, cut, bounds)),
        slabs=[LayerName(origin[1] + frame.length * height, name) for height, name in layer_names],
    )


def _from_side(solution: Solution, column: int, extents: list[np.ndarray]) -> _View:
    """`extents` are those of the shapes in this view, and in any from above."""
    own, *from_above = (np.ptp(extent, axis=0).max() for extent in extents)
    is_flat = any(length > own / 2 for length in from_above)
    is_whispering = solution.sectors[column].order >= LEAST_ORDER_ON_ONE_SIDE
    return _View(True, NARROWEST_BESIDE_PLAN if is_flat else NARROWEST, is_whispering)


def mode_sections(solution: Solution, column: int, outlines: Outlines) -> list[Section]:
    """One or two, on one scale of colours. Collective."""
    cuts = [_oriented(solution, cut, outlines.extent(cut)) for cut in mode_cuts(solution, column)]
    near = near_radius(solution, column)
    overexposed = appearance_of(solution).overexposed
    full_colour = max(_full_colour(cut, outlines.extent(cut), near, overexposed) for cut in cuts)
    views = _from_side(solution, column, [outlines.extent(cut) for cut in cuts]), _View(is_from_side=False)
    return [_section(solution, outlines, cut, full_colour, view) for cut, view in zip(cuts, views)]
