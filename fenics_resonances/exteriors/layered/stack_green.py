"""The layers' Green function g(z, z') for each lateral wavenumber β, with -(ρg')' + ρ(β² - k²)g = δ(z - z').

It is the product of the wave that leaves upwards, at the higher of the two heights, and the one that leaves downwards,
at the lower, over their Wronskian.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenics_resonances.exteriors.layered.slab_waves import ABOVE, BELOW, SlabWaves
from fenics_resonances.scaled.guides import Guide


class Profile(NamedTuple):
    """A wave φ and dφ/dz by (level, β), and ρ by (level, 1). The levels are some heights."""

    value: np.ndarray
    slope: np.ndarray
    rho: np.ndarray


@dataclass(frozen=True)
class StackGreen:
    """The Green function of one guide at one frequency.

    Attributes:
        rho: By slab of the guide. A wall's is not used.
        normal: K by (slab, β).
    """

    guide: Guide
    rho: np.ndarray
    normal: np.ndarray

    def between(self, height: float, levels: np.ndarray) -> tuple[Profile, Profile]:
        """The two factors of g: that at a height in the guide, and that at each of some levels.

        The second is the wave that sets out from the height towards the level, with the amplitude 1. It is 0 in walls.
        The first is (1 + r)/W, for the echo r from the other side, and the Wronskian W = -2iρK(1 - r₊r₋).
        """
        slab = int(self.guide.slab_at(height))
        upward = SlabWaves.launched(self.guide, self.rho, self.normal, slab, height, ABOVE)
        downward = SlabWaves.launched(self.guide, self.rho, self.normal, slab, height, BELOW)
        is_above = levels >= height

        rho, normal = self.rho[slab], self.normal[slab]
        from_above, from_below = upward.echo, downward.echo
        wronskian = -2j * rho * normal * (1 - from_above * from_below)
        echo = np.where(is_above[:, None], from_below, from_above)
        away = np.where(is_above[:, None], BELOW, ABOVE)
        at_height = Profile(
            value=(1 + echo) / wronskian,
            slope=1j * away * normal * (1 - echo) / wronskian,
            rho=np.full((len(levels), 1), rho),
        )

        value = np.zeros(echo.shape, complex)
        slope = np.zeros(echo.shape, complex)
        is_held = self.guide.holds(levels)
        for side, waves, is_ahead in ((ABOVE, upward, is_above), (BELOW, downward, ~is_above)):
            reached = is_ahead & is_held
            value[reached], slope[reached] = self._at_levels(waves, side, levels[reached])
        rho_at_levels = self.rho[self.guide.slab_at(levels), None]
        return at_height, Profile(value, slope, rho_at_levels)

    def _at_levels(self, waves: SlabWaves, side: int, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """φ and dφ/dz by (level, β), at levels that a wave reaches on its way to one side."""
        own = abs(self.guide.slab_at(levels) - waves.slabs[0])
        rates = 1j * waves.normal[own]
        from_entry = abs(levels - waves.entries[own])[:, None]
        from_exit = abs(waves.exits[own] - levels)[:, None]
        onward = waves.onward[own] * np.exp(rates * from_entry)
        returning = waves.returning[own] * np.exp(rates * from_exit)
        return onward + returning, side * rates * (onward - returning)
