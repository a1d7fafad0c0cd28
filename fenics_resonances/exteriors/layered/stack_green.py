"""The layers' Green function g(z, z') for each lateral wavenumber β, with -(ρg')' + ρ(β² - k²)g = δ(z - z').

It is the product of the wave that leaves upwards, at the higher of the two heights, and the one that leaves downwards,
at the lower, over their Wronskian.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenics_resonances.exteriors.layered.stack_waves import ABOVE, BELOW, airy_sums
from fenics_resonances.scaled.guides import Guide


class Profile(NamedTuple):
    """A wave φ and dφ/dz by (level, β), and ρ by (level, 1)."""

    value: np.ndarray
    slope: np.ndarray
    rho: np.ndarray


@dataclass(frozen=True)
class StackGreen:
    """Of one guide at one frequency.

    Attributes:
        rho: By slab of the guide. A wall's is not used.
        normal: K by (slab, β).
    """

    guide: Guide
    rho: np.ndarray
    normal: np.ndarray

    def _leaving(self, height: float, levels: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A wave that sets out from a height towards one side with the amplitude 1, and all that comes back of it.

        Returns:
            φ and dφ/dz by (level, β), which are 0 behind that height and in walls, and the echo there by β.
        """
        guide, first = self.guide, int(self.guide.slab_at(height))
        slabs = np.arange(len(guide.media))[first::side]
        planes = guide.planes[first:] if side == ABOVE else guide.planes[:first][::-1]
        end = guide.media[slabs[-1]]
        at_wall = (-1 if guide.vanishes_at(end) else 1) if end.is_wall else 0
        slabs = slabs[:-1] if end.is_wall else slabs
        entries = np.array([height, *planes])[: len(slabs)]
        exits = np.array([*planes, entries[-1]])[: len(slabs)]
        normal = self.normal[slabs]
        passes = np.exp(1j * normal * abs(exits - entries)[:, None])
        onwards, back = airy_sums(self.rho[slabs, None] * normal, passes, at_wall)

        value, slope = np.zeros((2, len(levels), normal.shape[1]), complex)
        is_reached = (side * (levels - height) >= 0) & guide.holds(levels)
        z, own = levels[is_reached], abs(guide.slab_at(levels[is_reached]) - first)
        going = onwards[own] * np.exp(1j * normal[own] * abs(z - entries[own])[:, None])
        coming = back[own] * np.exp(1j * normal[own] * abs(exits[own] - z)[:, None])
        value[is_reached] = going + coming
        slope[is_reached] = side * 1j * normal[own] * (going - coming)
        return value, slope, back[0] * passes[0]

    def between(self, height: float, levels: np.ndarray) -> tuple[Profile, Profile]:
        """The two factors of g: that at a height in the guide, and that at each of some levels."""
        up, up_slope, from_above = self._leaving(height, levels, ABOVE)
        down, down_slope, from_below = self._leaving(height, levels, BELOW)
        rho, normal = self.rho[self.guide.slab_at(height)], self.normal[self.guide.slab_at(height)]
        wronskian = -2j * rho * normal * (1 - from_above * from_below)
        is_above = (levels >= height)[:, None]
        echo = np.where(is_above, from_below, from_above)
        slope = np.where(is_above, -1j, 1j) * normal * (1 - echo)
        at_height = Profile((1 + echo) / wronskian, slope / wronskian, np.full((len(levels), 1), rho))
        rho_at_levels = self.rho[self.guide.slab_at(levels), None]
        return at_height, Profile(np.where(is_above, up, down), np.where(is_above, up_slope, down_slope), rho_at_levels)
