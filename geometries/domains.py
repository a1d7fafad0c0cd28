"""What is meshed round the shapes: a ball of air, or a box that layers run through. Lengths are scaled."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import gmsh
import numpy as np

AIR = 0
# A point this near to a wall's face is on it.
ON_WALL = 1e-9


@dataclass(frozen=True)
class Slabs:
    """All of space, cut along the last coordinate.

    Attributes:
        planes: Their ascending heights.
        regions: That of each slab, from the lower half-space to the upper one.
    """

    planes: tuple[float, ...]
    regions: tuple[int, ...]

    def index_at(self, points: np.ndarray) -> np.ndarray:
        """The slab of each point, whose coordinates are on the last axis."""
        return np.searchsorted(self.planes, points[..., -1])

    def region_at(self, points: np.ndarray) -> np.ndarray:
        return np.array(self.regions)[self.index_at(points)]


class Domain(Protocol):
    """The physical domain, in the mesh's coordinates."""

    @property
    def slabs(self) -> Slabs:
        """What fills it where there is no shape."""

    @property
    def reach(self) -> float:
        """The largest modulus of any coordinate."""

    @property
    def sphere_radius(self) -> float | None:
        """The radius of its boundary, if that is a sphere, to which the cells must be bent."""

    def volumes(self, dimension: int) -> dict[int, float]:
        """The volume of each region, without any shapes."""

    def beyond(self, points: np.ndarray) -> np.ndarray:
        """About how far outside it points are, whose coordinates are on the last axis. That is negative inside."""

    def revolved(self) -> "Domain":
        """The domain in space, if this one lies in a meridian plane."""

    def add_whole(self, dimension: int) -> int:
        """Add it to the current Gmsh model in one piece, and return that entity."""

    def add_pieces(self, dimension: int) -> list[tuple[int, int]]:
        """Add it slab by slab, and return the region and the entity of each."""


@dataclass(frozen=True)
class BallOfAir:
    """A `Domain` round the origin, of the background alone."""

    radius: float
    slabs = Slabs((), (AIR,))

    @property
    def reach(self) -> float:
        return self.radius

    @property
    def sphere_radius(self) -> float:
        return self.radius

    def volumes(self, dimension: int) -> dict[int, float]:
        return {AIR: unit_ball_volume(dimension) * self.radius**dimension}

    def beyond(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points, axis=-1) - self.radius

    def revolved(self) -> "BallOfAir":
        return self

    def add_whole(self, dimension: int) -> int:
        if dimension == 1:
            return add_box([-self.radius], [2 * self.radius])
        if dimension == 2:
            return gmsh.model.occ.addDisk(0, 0, 0, self.radius, self.radius)
        return gmsh.model.occ.addSphere(0, 0, 0, self.radius)

    def add_pieces(self, dimension: int) -> list[tuple[int, int]]:
        return [(AIR, self.add_whole(dimension))]


@dataclass(frozen=True)
class LayeredBox:
    """A `Domain` between two corners, with all the planes inside. In a meridian plane, r starts at 0.

    Attributes:
        margin: No shape or plane is nearer than this to a face.
        is_round: Whether it is only the upright cylinder inside that box.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    margin: float
    slabs: Slabs
    is_round: bool = False
    sphere_radius = None

    @classmethod
    def around(cls, extent: np.ndarray, margin: float, slabs: Slabs, is_meridian: bool) -> "LayeredBox":
        """With a margin round the planes, and round all that lies between the two rows of `extent`."""
        lower, upper = extent[0] - margin, extent[1] + margin
        lower[-1] = min([lower[-1], *(plane - margin for plane in slabs.planes)])
        upper[-1] = max([upper[-1], *(plane + margin for plane in slabs.planes)])
        if is_meridian:
            lower[0] = 0
        return cls(tuple(lower.tolist()), tuple(upper.tolist()), margin, slabs)

    @property
    def sides(self) -> np.ndarray:
        return np.subtract(self.upper, self.lower)

    @property
    def pieces(self) -> list[tuple[int, float, float]]:
        """Each slab's region, bottom and thickness."""
        heights = [self.lower[-1], *self.slabs.planes, self.upper[-1]]
        return list(zip(self.slabs.regions, heights, np.diff(heights).tolist()))

    @property
    def reach(self) -> float:
        return max(map(abs, self.lower + self.upper))

    def volumes(self, dimension: int) -> dict[int, float]:
        area = float(self.sides[:-1].prod())
        volumes = {AIR: 0.0}
        for region, _, thickness in self.pieces:
            volumes[region] = volumes.get(region, 0) + thickness * area
        return volumes

    def beyond(self, points: np.ndarray) -> np.ndarray:
        # A box in a meridian plane goes on across the axis.
        lower = np.where(self.lower, self.lower, -np.inf)
        return np.maximum(lower - points, points - self.upper).max(axis=-1)

    def revolved(self) -> "LayeredBox":
        _, bottom = self.lower
        radius, top = self.upper
        return replace(self, lower=(-radius, -radius, bottom), upper=(radius, radius, top), is_round=True)

    def add_whole(self, dimension: int) -> int:
        return self._add_between(self.lower[-1], float(self.sides[-1]))

    def add_pieces(self, dimension: int) -> list[tuple[int, int]]:
        return [(region, self._add_between(bottom, thickness)) for region, bottom, thickness in self.pieces]

    def _add_between(self, bottom: float, thickness: float) -> int:
        if self.is_round:
            return gmsh.model.occ.addCylinder(0, 0, bottom, 0, 0, thickness, self.upper[0])
        return add_box([*self.lower[:-1], bottom], [*self.sides[:-1], thickness])


def unit_ball_volume(dimension: int) -> float:
    return math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)


def add_box(corner: list[float], sides: list[float]) -> int:
    occ = gmsh.model.occ
    if len(corner) == 1:
        return occ.addLine(occ.addPoint(corner[0], 0, 0), occ.addPoint(corner[0] + sides[0], 0, 0))
    return occ.addRectangle(*corner, 0, *sides) if len(corner) == 2 else occ.addBox(*corner, *sides)
