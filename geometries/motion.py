"""How fast the interfaces move as some lengths of the shapes change, by central differences of their CAD models.

Lengths are scaled, and points are rows in the mesh's coordinates.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import gmsh
import numpy as np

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
# A flat facet's middle lies within this share of its size from the curved face that it stands for.
SAG = 0.3


class ContactError(GeometryError):
    """The step makes shapes part, or leaves a ledge between them."""


class Facets(NamedTuple):
    """Pieces of the interfaces.

    Attributes:
        points: By (facet, point, coordinate).
        middles: A point in the middle of each.
        normals: Roughly, for each. Their sign doesn't matter.
    """

    points: np.ndarray
    middles: np.ndarray
    normals: np.ndarray


@dataclass(frozen=True)
class _Faces:
    """The interfaces of the current Gmsh model, which have one dimension less than the mesh."""

    dimension: int
    tags: list[int]

    def boxes(self) -> np.ndarray:
        """By (face, lower or upper corner, coordinate)."""
        boxes = [gmsh.model.getBoundingBox(self.dimension, tag) for tag in self.tags]
        return np.reshape(boxes, (-1, 2, 3))[..., : self.dimension + 1]

    def signatures(self) -> np.ndarray:
        """A row for each, by which it is known again after a step."""
        centres = [gmsh.model.occ.getCenterOfMass(self.dimension, tag) for tag in self.tags] if self.dimension else []
        return np.hstack([self.boxes().reshape(len(self.tags), -1), np.reshape(centres, (len(self.tags), -1))])

    def is_sliver(self, face: int) -> bool:
        return self.dimension > 0 and gmsh.model.occ.getMass(self.dimension, self.tags[face]) < SAME_FACE

    def feet(self, face: int, points: np.ndarray) -> np.ndarray:
        """The nearest points of the surface in which a face lies."""
        if not self.dimension:
            return np.full_like(points, gmsh.model.getValue(0, self.tags[face], [])[0])
        rows = np.pad(points.reshape(-1, self.dimension + 1), ((0, 0), (0, 2 - self.dimension)))
        feet = gmsh.model.getClosestPoint(self.dimension, self.tags[face], rows.ravel())[0]
        return feet.reshape(-1, 3)[:, : self.dimension + 1].reshape(points.shape)

    def holds(self, face: int, point: np.ndarray) -> bool:
        """Whether a point's foot lies within the face's edges."""
        foot = np.pad(self.feet(face, point), (0, 2 - self.dimension))
        return not self.dimension or bool(gmsh.model.isInside(self.dimension, self.tags[face], foot))


@contextmanager
def _faces_of(shapes: Sequence[Shape], frame: Frame, domain: Domain) -> Iterator[_Faces]:
    with private_model():
        layout = lay_out(shapes, frame, domain)
        yield _Faces(layout.dimension - 1, [tag for tag, regions in layout.interfaces.items() if len(regions) > 1])


def _owners(faces: _Faces, facets: Facets) -> np.ndarray:
    """The face on which each facet lies."""
    sizes = np.linalg.norm(np.ptp(facets.points, axis=1), axis=1)
    slack = (SAG * sizes + SAME_SURFACE)[:, None]
    distances = np.full((len(sizes), len(faces.tags)), np.inf)
    for face, (lower, upper) in enumerate(faces.boxes()):
        is_near = ((lower - slack <= facets.middles) & (facets.middles <= upper + slack)).all(axis=1)
        if is_near.any():
            middles = facets.middles[is_near]
            distances[is_near, face] = np.linalg.norm(faces.feet(face, middles) - middles, axis=1)
    owners = distances.argmin(axis=1)
    is_nearest = distances <= distances.min(axis=1, keepdims=True) + SAME_SURFACE
    for facet in np.flatnonzero(is_nearest.sum(axis=1) > 1):
        holders = (face for face in np.flatnonzero(is_nearest[facet]) if faces.holds(face, facets.middles[facet]))
        owners[facet] = next(holders, owners[facet])
    return owners


def _successors(before: np.ndarray, faces: _Faces) -> np.ndarray:
    """Which of the faces each one with these signatures has become."""
    changes = abs(before[:, None] - faces.signatures()).max(axis=2)
    successors = changes.argmin(axis=1)
    new_faces = set(range(len(faces.tags))) - set(successors.tolist())
    if changes.min(axis=1).max() > SAME_FACE or not all(faces.is_sliver(face) for face in new_faces):
        raise ContactError("faces appear or vanish")
    return successors


def _feet_of_all(faces: _Faces, owners: np.ndarray, points: np.ndarray) -> np.ndarray:
    feet = np.empty_like(points)
    for face in np.unique(owners):
        feet[owners == face] = faces.feet(face, points[owners == face])
    return feet


def normal_speeds(
    shapes: Sequence[Sequence[Shape]], frame: Frame, domain: Domain, facets: Facets
) -> tuple[np.ndarray, np.ndarray]:
    """The true normal at each point of the facets, and how far the interface moves along it in a step, over `STEP`.

    Args:
        shapes: As they are, one step ahead, and one behind.
    """
    present, *others = shapes
    with _faces_of(present, frame, domain) as faces:
        signatures, owners = faces.signatures(), _owners(faces, facets)
        lifted = _feet_of_all(faces, owners, facets.points) + LIFT * facets.normals[:, None]
        normals = lifted - _feet_of_all(faces, owners, lifted)
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    feet = []
    for moved in others:
        with _faces_of(moved, frame, domain) as faces:
            feet.append(_feet_of_all(faces, _successors(signatures, faces)[owners], lifted))
    ahead, behind = feet
    return normals, (normals * (ahead - behind)).sum(axis=2) / (2 * STEP)
