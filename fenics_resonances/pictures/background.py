"""What a uniform background adds to a picture, and what a stack of layers does. Lengths are scaled."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from fenics_resonances.geometries.domains import Slabs
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.pictures.sampling import SHOWN_THICKNESS
from fenics_resonances.pictures.slicing import OFF_PLANE, box_round
from fenics_resonances.scaled.structure import ScaledStructure

# Walls have no cells. A disk of this radius, behind all the cells, shows through there.
BEHIND_WALLS = 1.01
# The layers are named if there are at most so many.
MOST_NAMED_LAYERS = 6
# A layer is named if it fills this share of the picture's height.
THINNEST_NAMED = 0.07


class LayerName(NamedTuple):
    """A layer's material, and the height at which it is written."""

    height: float
    material: str


class Background(Protocol):
    """What fills space round the shapes, as pictures need it. `bounds` has a picture's two corners as rows."""

    @property
    def planes(self) -> tuple[float, ...]:
        """The ascending heights of the planes between layers."""

    @property
    def may_be_turned(self) -> bool:
        """Whether a picture needn't have the last coordinate upwards."""

    @property
    def duct_height(self) -> float | None:
        """The distance between the lowest and the highest plane, if there are walls beyond both."""

    def walled_sides(self, is_from_side: bool) -> np.ndarray:
        """Whether a wall may lie beyond the mesh in a picture, by (lower or upper side, coordinate)."""

    def behind_walls(self, cells: Cells) -> np.ndarray:
        """The corners of a polygon that covers the walls of a plane mesh, in its coordinates."""

    def owns(self, corners: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """Which facets, with corners by (facet, vertex, coordinate), lie between layers and belong to no shape."""

    def continued(self, outline: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """Interfaces seen from the side, by (segment, end, coordinate), with the planes run on beyond the mesh."""

    def layer_names(self, bounds: np.ndarray) -> list[LayerName]:
        """The names to write into a view from the side."""


@dataclass(frozen=True)
class UniformBackground:
    """A `Background` of one material."""

    structure: ScaledStructure
    planes = ()
    may_be_turned = True
    duct_height = None

    def walled_sides(self, is_from_side: bool) -> np.ndarray:
        return np.full((2, 2), bool(self.structure.wall_regions))

    def behind_walls(self, cells: Cells) -> np.ndarray:
        widest_angle = np.pi / 2 if self.structure.frame.meridian else np.pi
        angles = np.linspace(-1, 1, 91) * widest_angle
        return BEHIND_WALLS * np.column_stack([np.cos(angles), np.sin(angles)])

    def owns(self, corners: np.ndarray, regions: np.ndarray) -> np.ndarray:
        return np.zeros(len(corners), bool)

    def continued(self, outline: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        return outline

    def layer_names(self, bounds: np.ndarray) -> list[LayerName]:
        return []


@dataclass(frozen=True)
class LayeredBackground:
    """A `Background` that is a stack of layers."""

    structure: ScaledStructure
    slabs: Slabs
    may_be_turned = False

    @property
    def planes(self) -> tuple[float, ...]:
        return self.slabs.planes

    @property
    def _walled_ends(self) -> np.ndarray:
        """Whether the lower half-space is a wall, and whether the upper one is."""
        half_spaces = [self.slabs.regions[0], self.slabs.regions[-1]]
        return np.isin(half_spaces, self.structure.wall_regions)

    @property
    def duct_height(self) -> float | None:
        return float(np.ptp(self.planes)) if self._walled_ends.all() else None

    def walled_sides(self, is_from_side: bool) -> np.ndarray:
        is_walled = np.zeros((2, 2), bool)
        if is_from_side:
            is_walled[:, 1] = self._walled_ends
        return is_walled

    def behind_walls(self, cells: Cells) -> np.ndarray:
        (left, bottom), (right, top) = box_round(cells.corners[cells.regions != PML])
        below, above = SHOWN_THICKNESS * self._walled_ends
        bottom -= below
        top += above
        return np.array([(left, bottom), (right, bottom), (right, top), (left, top)])

    def owns(self, corners: np.ndarray, regions: np.ndarray) -> np.ndarray:
        distances = abs(corners[..., -1, None] - self.planes).max(axis=1)
        is_in_plane = (distances < OFF_PLANE).any(axis=1)
        # A sheet may lie in a plane of the layers.
        walls_of_shapes = np.setdiff1d(self.structure.wall_regions, self.slabs.regions)
        return is_in_plane & ~np.isin(regions, walls_of_shapes)

    def continued(self, outline: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        ends = box_round(outline)[:, 0]
        beyond = []
        for height in self.planes:
            for end, bound in zip(ends, bounds[:, 0]):
                if abs(bound) > abs(end):
                    beyond.append([(end, height), (bound, height)])
        return np.concatenate([outline, np.reshape(beyond, (-1, 2, 2))])

    def layer_names(self, bounds: np.ndarray) -> list[LayerName]:
        if len(self.slabs.regions) > MOST_NAMED_LAYERS:
            return []
        bottom, top = bounds[:, 1]
        edges = np.clip([-np.inf, *self.planes, np.inf], bottom, top)
        names = []
        for (low, high), region in zip(pairwise(edges), self.slabs.regions):
            key = self.structure.media[region].name
            has_room = high - low > THINNEST_NAMED * (top - bottom)
            if has_room and key.startswith("materials."):
                names.append(LayerName((low + high) / 2, key.removeprefix("materials.")))
        return names


def background_of(structure: ScaledStructure) -> Background:
    if structure.slabs:
        return LayeredBackground(structure, structure.slabs)
    return UniformBackground(structure)
