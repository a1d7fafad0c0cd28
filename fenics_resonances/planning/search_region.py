"""The window less the neighbourhoods of its critical points, cut into tiles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.tiles import Tile, cover
from fenics_resonances.scaled.critical import CriticalPoint
from fenics_resonances.scaled.waves import Waves

SAMPLES_PER_SIDE = 12


@dataclass(frozen=True)
class SearchRegion:
    """In scaled frequency. `largest_tile` bounds the tiles' radius."""

    waves: Waves
    critical_points: list[CriticalPoint]
    largest_tile: float

    @cached_property
    def left_out(self) -> list[CriticalPoint]:
        """The critical points too near the window to search round; a neighbourhood may halve to spare it."""
        boxes = self.waves.structure.window.boxes()
        cores = [(point, point.neighbourhood.grown(-point.half_side / 2)) for point in self.critical_points]
        return [point for point, core in cores if any(box.meets(core) for box in boxes)]

    @cached_property
    def boxes(self) -> list[FrequencyBox]:
        boxes = self.waves.structure.window.boxes()
        for point in self.left_out:
            boxes = [part for box in boxes for part in box.without(point.neighbourhood)]
        return boxes

    def cover(self, crowding: float = 1.0, largest: float = np.inf) -> list[Tile]:
        """Tiles that would hold few modes even if there were `crowding` times as many."""
        clusters, limit = [point.frequency for point in self.critical_points], self.waves.structure.window.surroundings
        return cover(self.boxes, limit, clusters, lambda box: crowding * self.waves.mode_count(box), largest)

    @cached_property
    def tiles(self) -> list[Tile]:
        return self.cover(largest=self.largest_tile)

    @cached_property
    def frequencies(self) -> np.ndarray:
        """Samples of the region, which include its extremes."""
        boxes = self.boxes or [self.waves.structure.window.box]
        return np.concatenate([box.boundary(SAMPLES_PER_SIDE) for box in boxes])

    def holds(self, omega: np.ndarray, slack: np.ndarray | float = 0.0) -> np.ndarray:
        """Which frequencies are in the window, up to `slack` above it, and in no neighbourhood that is left out."""
        inside = self.waves.structure.window.holds(omega, slack)
        for point in self.left_out:
            inside &= ~point.neighbourhood.contains(omega)
        return inside
