"""What is meshed round the shapes: a ball of air, or a box that layers run through. Lengths are scaled."""

import math
from dataclasses import dataclass, replace

import gmsh
import numpy as np

AIR = 0
JUST_INSIDE = 0.99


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


@dataclass(frozen=True)
class LayeredBox:
    """Between two corners in the mesh's coordinates, with all the planes inside. In a meridian plane, r starts at 0.

    Attributes:
        margin: No shape or plane is nearer than this to a face.
        is_round: Whether it is only the upright cylinder inside that box.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    margin: float
    slabs: Slabs
    is_round: bool = False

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


# A number is the radius of a ball of air.
Domain = float | LayeredBox


def unit_ball_volume(dimension: int) -> float:
    return math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)


def empty_volumes(domain: Domain, dimension: int) -> dict[int, float]:
    """Of each region, without any shapes."""
    if not isinstance(domain, LayeredBox):
        return {AIR: unit_ball_volume(dimension) * domain**dimension}
    volumes = {AIR: 0.0}
    for region, _, thickness in domain.pieces:
        volumes[region] = volumes.get(region, 0) + thickness * float(domain.sides[:-1].prod())
    return volumes


def revolved(domain: Domain) -> Domain:
    """That in space, from that in a meridian plane."""
    if not isinstance(domain, LayeredBox):
        return domain
    (_, bottom), (radius, top) = domain.lower, domain.upper
    return replace(domain, lower=(-radius, -radius, bottom), upper=(radius, radius, top), is_round=True)


def reach(domain: Domain) -> float:
    """The largest modulus of any coordinate."""
    return max(map(abs, domain.lower + domain.upper)) if isinstance(domain, LayeredBox) else domain


def beyond(domain: Domain, points: np.ndarray) -> np.ndarray:
    """About how far outside it points are, in the mesh's coordinates. That is negative inside."""
    if not isinstance(domain, LayeredBox):
        return np.linalg.norm(points, axis=-1) - domain
    # A box in a meridian plane goes on across the axis.
    lower = np.where(domain.lower, domain.lower, -np.inf)
    return np.maximum(lower - points, points - domain.upper).max(axis=-1)


def drawn_in(domain: Domain, points: np.ndarray) -> np.ndarray:
    """Points in space, with those beyond the domain moved to just inside it."""
    if not isinstance(domain, LayeredBox):
        return points * np.minimum(JUST_INSIDE * domain / np.linalg.norm(points, axis=-1, keepdims=True), 1)
    box = revolved(domain) if len(domain.lower) < points.shape[-1] else domain
    assert isinstance(box, LayeredBox)
    return np.clip(points, JUST_INSIDE * np.array(box.lower), JUST_INSIDE * np.array(box.upper))


def add_ball(dimension: int, radius: float) -> int:
    occ = gmsh.model.occ
    if dimension == 1:
        return add_box([-radius], [2 * radius])
    return occ.addDisk(0, 0, 0, radius, radius) if dimension == 2 else occ.addSphere(0, 0, 0, radius)


def add_box(corner: list[float], sides: list[float]) -> int:
    occ = gmsh.model.occ
    if len(corner) == 1:
        return occ.addLine(occ.addPoint(corner[0], 0, 0), occ.addPoint(corner[0] + sides[0], 0, 0))
    return occ.addRectangle(*corner, 0, *sides) if len(corner) == 2 else occ.addBox(*corner, *sides)


def add_domain(domain: Domain, dimension: int) -> list[tuple[int, int]]:
    """Add it to the current Gmsh model, and return the region and the entity of each piece."""
    if not isinstance(domain, LayeredBox):
        return [(AIR, add_ball(dimension, domain))]
    if domain.is_round:
        occ, radius = gmsh.model.occ, domain.upper[0]
        return [(region, occ.addCylinder(0, 0, z, 0, 0, height, radius)) for region, z, height in domain.pieces]
    return [
        (region, add_box([*domain.lower[:-1], bottom], [*domain.sides[:-1], thickness]))
        for region, bottom, thickness in domain.pieces
    ]
