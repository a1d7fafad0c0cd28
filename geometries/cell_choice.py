"""Where to put a lattice's unit cell, so that its faces miss the shapes, or else cut them cleanly.

Along period j, a position is the fraction tⱼ of that period. The faces at tⱼ, and the edges and corners in which two or
three of them meet, must keep away from every vertex and from every place where they would graze a curve or a surface.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import gmsh
import numpy as np

from .domains import Slabs
from .frame import Frame
from .images import beyond_faces, fraction_range, images_of_points
from .layout import SAME_VERTEX
from .periods import dual_vectors
from .session import private_model
from .shapes import Shape
from .uncut import lay_out_uncut

# A lane between the shapes takes a face if it has this share of the widest shape's span. A narrower one leaves slivers.
NARROWEST_LANE = 0.1
# A face grazes what it meets at an angle whose sine is less than this.
GRAZING = 0.2
# The scaled spacing of the samples of curves and surfaces, and the fewest and the most along each parameter.
SPACING = 0.02
FEWEST_SAMPLES = 33
MOST_SAMPLES = 200
# A face is tried in so many of the widest clear stretches, at these shares of each. The middle comes first.
TRIED_STRETCHES = 6
TRIED_SHARES = (1 / 2, 1 / 3, 2 / 3, 1 / 6, 5 / 6)
# Scaled clearances that agree to so many digits are as good as each other.
DIGITS = 6


@dataclass(frozen=True)
class _Samples:
    """Points of a vertex, a curve or a surface, and its orthonormal tangents by (point, tangent, coordinate)."""

    points: np.ndarray
    tangents: np.ndarray

    def grazed_by(self, normals: np.ndarray) -> np.ndarray:
        """The points at which a plane, a line or a point with these orthonormal normals wouldn't cross it steeply."""
        if self.tangents.shape[1] < len(normals):
            return self.points
        sines = np.linalg.svd(self.tangents @ normals.T, compute_uv=False)
        return self.points[sines[:, -1] < GRAZING]


def _sampled(dimension: int, tag: int, frame: Frame) -> _Samples:
    """The part of an entity of the current model that lies in the cell. A surface may run on beyond its edges."""
    coordinates = len(frame.center)
    if dimension == 0:
        points = gmsh.model.getValue(0, tag, [])[None]
        tangents = np.empty((1, 0, 3))
    else:
        size = gmsh.model.occ.getMass(dimension, tag) ** (1 / dimension)
        count = int(np.clip(size / SPACING, FEWEST_SAMPLES, MOST_SAMPLES))
        lower, upper = gmsh.model.getParametrizationBounds(dimension, tag)
        axes = np.linspace(lower, upper, count).T
        parameters = np.stack(np.meshgrid(*axes), axis=-1).ravel()
        points = gmsh.model.getValue(dimension, tag, parameters).reshape(-1, 3)
        slopes = gmsh.model.getDerivative(dimension, tag, parameters).reshape(-1, dimension, 3)
        tangents = np.linalg.qr(slopes.mT)[0].mT
    is_true = beyond_faces(points, frame.periods) < SAME_VERTEX
    return _Samples(points[is_true, :coordinates], tangents[is_true, :, :coordinates])


def _all_samples(shapes: Sequence[Shape], frame: Frame, slabs: Slabs) -> list[_Samples]:
    """Those of every boundary between two pieces, also where one shape hides it in another."""
    with private_model():
        layout = lay_out_uncut(shapes, frame, slabs, SAME_VERTEX)
        entities = [entity for entity in gmsh.model.getEntities() if entity[0] < layout.dimension]
        return [_sampled(dimension, tag, frame) for dimension, tag in entities]


def _obstacles(samples: Sequence[_Samples], duals: np.ndarray) -> np.ndarray:
    """The points from which the meeting of some faces must keep away. `duals` are normal to those faces."""
    normals = np.linalg.qr(duals.T)[0].T
    return np.concatenate([each.grazed_by(normals) for each in samples])


def _free_stretches(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beginning and the length of each stretch that some intervals leave free modulo 1, the longest first."""
    if not len(starts):
        return np.zeros(1), np.ones(1)
    ascending = (starts % 1).argsort()
    lengths = (ends - starts)[ascending]
    starts = starts[ascending] % 1
    reached = np.maximum.accumulate(starts + lengths)
    reached = np.maximum(reached, reached[-1] - 1)
    free = np.append(starts[1:], starts[0] + 1) - reached
    longest = (-free.round(DIGITS)).argsort(kind="stable")
    return reached[longest], free[longest]


def _lane(ranges: np.ndarray) -> float | None:
    """The middle of the widest lane between the shapes, if that is wide enough. `ranges` is by (shape, end)."""
    starts, widths = _free_stretches(ranges[:, 0], ranges[:, 1])
    widest_shape = np.diff(ranges).max(initial=0)
    return float(starts[0] + widths[0] / 2) if widths[0] > NARROWEST_LANE * widest_shape else None


def _tried_positions(obstacles: np.ndarray, allowed: tuple[float, float] | None) -> np.ndarray:
    """Those of a face, among the fractions of some obstacles, and within any range that is `allowed`."""
    starts, widths = _free_stretches(obstacles, obstacles)
    if allowed:
        low, high = allowed
        inside = low + (obstacles - low) % 1
        bounds = np.sort([low, high, *inside[inside < high]])
        longest = (-np.diff(bounds)).argsort(kind="stable")
        starts, widths = bounds[longest], np.diff(bounds)[longest]
    return (starts[:TRIED_STRETCHES, None] + widths[:TRIED_STRETCHES, None] * TRIED_SHARES).ravel()


def _clearances(samples: Sequence[_Samples], frame: Frame, faces: list[int], positions: np.ndarray) -> np.ndarray:
    """How far the meeting of some faces is from its obstacles, for each row of positions of all the faces."""
    from scipy.spatial import KDTree

    duals = dual_vectors(frame.periods)[faces]
    obstacles = _obstacles(samples, duals)
    if not len(obstacles):
        return np.full(len(positions), np.inf)
    # Seen along that meeting, the lattice has the vectors that are dual to these.
    seen = np.linalg.pinv(duals).T
    images = images_of_points(obstacles @ duals.T @ seen, tuple(seen))
    own = positions[:, faces]
    return KDTree(np.concatenate(images)).query((own - own.round()) @ seen)[0]


def _cleanest(samples: Sequence[_Samples], frame: Frame, allowed: Mapping[int, tuple[float, float]]) -> np.ndarray:
    """The positions of the faces with the largest least clearance, and among those the largest next one."""
    duals = dual_vectors(frame.periods)
    tried = []
    for period, dual in enumerate(duals):
        obstacles = _obstacles(samples, dual[None]) @ dual
        tried.append(list(dict.fromkeys(_tried_positions(obstacles, allowed.get(period)))))
    positions = np.array(list(product(*tried)))
    numbers = range(len(duals))
    meetings = [list(faces) for count in numbers for faces in combinations(numbers, count + 1)]
    clearances = np.array([_clearances(samples, frame, faces, positions) for faces in meetings])
    ascending = np.sort(clearances.round(DIGITS), axis=0)
    return positions[np.lexsort(-ascending[::-1])[0]]


def with_clean_faces(
    shapes: Sequence[Shape], frame: Frame, slabs: Slabs, allowed: Mapping[int, tuple[float, float]]
) -> Frame:
    """The frame with its centre moved along the periods, to where the cell's faces do the least harm.

    Args:
        shapes: The bodies that repeat.
        frame: With the periods, and any centre along them.
        slabs: The layers, in that frame.
        allowed: For some periods, the range of fractions of it by which the centre may move. It may be one point.
    """
    count = len(frame.periods)
    ranges = np.reshape([fraction_range(shape, frame) for shape in shapes], (-1, 2, count))
    of_faces = {period: (low + 0.5, high + 0.5) for period, (low, high) in allowed.items()}
    for period in range(count):
        lane = _lane(ranges[..., period])
        if lane is None:
            continue
        low, high = of_faces.get(period, (0.0, 1.0))
        lane = low + (lane - low) % 1
        if lane <= high:
            of_faces[period] = (lane, lane)
    if len(of_faces) == count and all(low == high for low, high in of_faces.values()):
        positions = np.array([of_faces[period][0] for period in range(count)])
    else:
        positions = _cleanest(_all_samples(shapes, frame, slabs), frame, of_faces)
    center = frame.unscaled((positions - 0.5) @ frame.periods)
    return replace(frame, center=tuple(center.tolist()))
