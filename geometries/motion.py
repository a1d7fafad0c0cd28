"""How fast the interfaces move as some lengths of the shapes change, by central differences of their CAD models.

Lengths are scaled, and points are rows in the mesh's coordinates.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import gmsh
import numpy as np
from scipy.spatial import KDTree

from .domains import Domain
from .frame import Frame
from .layout import lay_out
from .model import GeometryError
from .session import private_model
from .shapes import Shape

# The shapes move by about this each way: a hundred times OpenCASCADE's tolerance, and a tenth of the thinnest gap.
STEP = 1e-5
# A face's box and centre move by less than this in a step. A new face whose measure is under it is only a sliver.
SAME_FACE = 30 * STEP
# A point is lifted this far off a face, so that its foot shows the face's normal.
LIFT = 1e-4
# Faces that are equally near to a point within this distance lie in one surface.
SAME_SURFACE = 1e-7
# A curve's end is a point's foot if it is as near as Gmsh's, but for this much rounding.
ROUNDING = 1e-12
# A flat facet's middle lies within this share of its size from the curved face that it stands for.
SAG = 0.3
# A face goes as far in the step ahead as in the one behind, within this share of the furthest.
MOST_UNEVEN = 0.02


class ContactError(GeometryError):
    """The step makes shapes part, or leaves a ledge between them."""


class Pieces(NamedTuple):
    """Some facets of a mesh, or some ridges between facets.

    Attributes:
        points: By (piece, point, coordinate).
        middles: A point in the middle of each.
        normals: Roughly, a direction across each, in which its motion matters. The sign doesn't.
    """

    points: np.ndarray
    middles: np.ndarray
    normals: np.ndarray


class Speeds(NamedTuple):
    """By (piece, point, ...): the true normal, and how far the piece moves along it in a step, over `STEP`."""

    normals: np.ndarray
    speeds: np.ndarray


def _feet_on_curve(curve: int, points: np.ndarray) -> np.ndarray:
    """The curve goes straight on at its ends, beyond which a point may lie once a corner has moved.

    There, Gmsh gives either that end or the far side of an arc.
    """
    feet = gmsh.model.getClosestPoint(1, curve, points.ravel())[0].reshape(-1, 3)
    distances = np.linalg.norm(points - feet, axis=1)
    for bound in gmsh.model.getParametrizationBounds(1, curve):
        end, tangent = gmsh.model.getValue(1, curve, bound), gmsh.model.getDerivative(1, curve, bound)
        to_end = np.linalg.norm(points - end, axis=1)
        is_beyond = to_end <= distances + ROUNDING
        feet[is_beyond] = end + np.outer((points[is_beyond] - end) @ tangent, tangent) / (tangent @ tangent)
        distances = np.minimum(distances, to_end)
    return feet


def _feet_on_surface(surface: int, points: np.ndarray) -> np.ndarray:
    """The same for a surface. Gmsh continues planes and quadrics, but stops at the border of a spline."""
    feet, parameters = gmsh.model.getClosestPoint(2, surface, points.ravel())
    feet, normals = feet.reshape(-1, 3), gmsh.model.getNormal(surface, parameters).reshape(-1, 3)
    in_tangent_planes = points - normals * (normals * (points - feet)).sum(axis=1, keepdims=True)
    # At a pole there is no normal.
    return np.where(np.linalg.norm(normals, axis=1, keepdims=True) > 0, in_tangent_planes, feet)


@dataclass(frozen=True)
class _Entities:
    """Some of one dimension in the current Gmsh model, in a mesh with so many `coordinates`."""

    dimension: int
    coordinates: int
    tags: list[int]

    def boxes(self) -> np.ndarray:
        """By (entity, lower or upper corner, coordinate)."""
        boxes = [gmsh.model.getBoundingBox(self.dimension, tag) for tag in self.tags]
        return np.reshape(boxes, (-1, 2, 3))[..., : self.coordinates]

    def signatures(self) -> np.ndarray:
        """A row for each, by which it is known again after a step."""
        centres = [gmsh.model.occ.getCenterOfMass(self.dimension, tag) for tag in self.tags] if self.dimension else []
        return np.hstack([self.boxes().reshape(len(self.tags), -1), np.reshape(centres, (len(self.tags), -1))])

    def is_sliver(self, number: int) -> bool:
        return self.dimension > 0 and gmsh.model.occ.getMass(self.dimension, self.tags[number]) < SAME_FACE

    def feet(self, number: int, points: np.ndarray) -> np.ndarray:
        """The nearest points of the surface or the curve in which one lies."""
        rows = np.pad(points.reshape(-1, self.coordinates), ((0, 0), (0, 3 - self.coordinates)))
        if self.dimension == 2:
            feet = _feet_on_surface(self.tags[number], rows)
        elif self.dimension == 1:
            feet = _feet_on_curve(self.tags[number], rows)
        else:
            feet = np.tile(gmsh.model.getValue(0, self.tags[number], []), (len(rows), 1))
        return feet[:, : self.coordinates].reshape(points.shape)

    def feet_on_each(self, owners: np.ndarray, points: np.ndarray) -> np.ndarray:
        feet = np.empty_like(points)
        for number in np.unique(owners):
            feet[owners == number] = self.feet(number, points[owners == number])
        return feet

    def holds(self, number: int, point: np.ndarray) -> bool:
        """Whether a point's foot lies within its ends or edges."""
        foot = np.pad(self.feet(number, point), (0, 3 - self.coordinates))
        return not self.dimension or bool(gmsh.model.isInside(self.dimension, self.tags[number], foot))


@contextmanager
def _faces_and_edges(shapes: Sequence[Shape], frame: Frame, domain: Domain) -> Iterator[list[_Entities]]:
    """The interfaces, and beyond 1D all that has one dimension less."""
    with private_model():
        layout, d = lay_out(shapes, frame, domain), frame.mesh_dimension
        faces = _Entities(d - 1, d, [tag for tag, regions in layout.interfaces.items() if len(regions) > 1])
        yield [faces, _Entities(d - 2, d, [tag for _, tag in gmsh.model.getEntities(d - 2)])] if d > 1 else [faces]


def _owners(entities: _Entities, pieces: Pieces) -> np.ndarray:
    """The entity on which each piece lies."""
    sizes = np.linalg.norm(np.ptp(pieces.points, axis=1), axis=1)
    slack = (SAG * sizes + SAME_SURFACE)[:, None]
    distances = np.full((len(sizes), len(entities.tags)), np.inf)
    for number, (lower, upper) in enumerate(entities.boxes()):
        is_near = ((lower - slack <= pieces.middles) & (pieces.middles <= upper + slack)).all(axis=1)
        if is_near.any():
            middles = pieces.middles[is_near]
            distances[is_near, number] = np.linalg.norm(entities.feet(number, middles) - middles, axis=1)
    if not np.isfinite(distances.min(axis=1)).all():
        raise GeometryError("the mesh doesn't fit the shapes; has a file of theirs changed since the solve?")
    owners = distances.argmin(axis=1)
    is_nearest = distances <= distances.min(axis=1, keepdims=True) + SAME_SURFACE
    for piece in np.flatnonzero(is_nearest.sum(axis=1) > 1):
        nearest = np.flatnonzero(is_nearest[piece]).tolist()
        holders = (each for each in nearest if entities.holds(each, pieces.middles[piece]))
        owners[piece] = next(holders, owners[piece])
    return owners


def _successors(signatures: np.ndarray, entities: _Entities) -> np.ndarray:
    """Which of the entities each one with these signatures has become."""
    changes, successors = KDTree(entities.signatures()).query(signatures, p=np.inf)
    if (changes > SAME_FACE).any():
        raise ContactError("a face or an edge vanishes")
    return successors


def _check_no_new_face(signatures: np.ndarray, faces: _Entities) -> None:
    new_faces = set(range(len(faces.tags))) - set(_successors(signatures, faces).tolist())
    if not all(faces.is_sliver(face) for face in new_faces):
        raise ContactError("a face appears")


class _Tracked:
    """Pieces that are tied to the entities of the present model."""

    def __init__(self, entities: _Entities, pieces: Pieces) -> None:
        owners = _owners(entities, pieces)
        self._signatures = entities.signatures()[owners]
        self._lifted = entities.feet_on_each(owners, pieces.points) + LIFT * pieces.normals[:, None]
        self._feet = entities.feet_on_each(owners, self._lifted)
        offsets = self._lifted - self._feet
        self.normals = offsets / np.linalg.norm(offsets, axis=2, keepdims=True)

    def heights(self, moved: _Entities) -> np.ndarray:
        """Along the normals, of the entities in another model over the present ones."""
        feet = moved.feet_on_each(_successors(self._signatures, moved), self._lifted)
        return (self.normals * (feet - self._feet)).sum(axis=2)


def _central_difference(ahead: np.ndarray, behind: np.ndarray) -> np.ndarray:
    if abs(ahead + behind).max() > MOST_UNEVEN * max(abs(ahead - behind).max(), STEP):
        raise ContactError("a face doesn't move evenly")
    return (ahead - behind) / (2 * STEP)


def normal_speeds(
    shapes: Sequence[Sequence[Shape]], frame: Frame, domain: Domain, pieces: Sequence[Pieces]
) -> list[Speeds]:
    """Of some facets, and optionally of some ridges.

    Args:
        shapes: As they are, one step ahead, and one behind.
    """
    present, *others = shapes
    with _faces_and_edges(present, frame, domain) as entities:
        all_faces = entities[0].signatures()
        tracked = [_Tracked(*pair) for pair in zip(entities, pieces)]
    heights = []
    for moved in others:
        with _faces_and_edges(moved, frame, domain) as entities:
            _check_no_new_face(all_faces, entities[0])
            heights.append([each.heights(own) for each, own in zip(tracked, entities)])
    return [Speeds(each.normals, _central_difference(*steps)) for each, *steps in zip(tracked, *heights)]
