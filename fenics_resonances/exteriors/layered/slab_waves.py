"""The two waves in each slab, when a wave sets out from one height and crosses the layers.

In each slab φ = a exp(iK|z - entry|) + b exp(iK|exit - z|). The onward wave a and the returning wave b are each
referred to the plane at which they enter the slab, so that neither grows.

The transfer matrices carry the far end's condition back to the first slab. At each slab's exit, the state then
splits into the arriving wave (φ + iρφ'/Y)/2 and the returning one (φ - iρφ'/Y)/2, with the admittance Y = ρK.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.scaled.guides import Guide
from fenics_resonances.scaled.transfer import State, TransferMatrix, carried

# The two sides of the layers, and the directions towards them: the signs of z there.
ABOVE = 1
BELOW = -1


def _states_at_exits(end: State, rho: np.ndarray, normal: np.ndarray, thicknesses: np.ndarray) -> list[State]:
    """The state at each slab's exit, in the order of travel, from that at the last one's."""
    # The first slab isn't crossed.
    crossed = slice(None, 0, -1)
    decaying = np.where(normal.imag < 0, -normal, normal)
    by_slab = TransferMatrix.of_slab(rho[crossed, None], decaying[crossed], thicknesses[crossed, None])
    matrices = [TransferMatrix(*entries) for entries in zip(*by_slab)]
    return [end, *carried(end, matrices)][::-1]


def _amplitudes(
    end: State, rho: np.ndarray, normal: np.ndarray, thicknesses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """a and b by (slab, β), for a = 1 in the first slab."""
    states = _states_at_exits(end, rho, normal, thicknesses)
    values = np.empty_like(normal)
    fluxes = np.empty_like(normal)
    scales = np.empty(normal.shape)
    for slab, state in enumerate(states):
        values[slab], fluxes[slab], scales[slab] = state
    differences = fluxes * (1j / rho[:, None]) / normal
    arriving = (values + differences) / 2
    returning = (values - differences) / 2

    # The recursion took positive factors out of the states: its scales, and exp|Im Kd| across each slab.
    phases = normal * thicknesses[:, None]
    decays = abs(phases[1:].imag)
    relative = np.cumprod(scales[:-1] * np.exp(-decays), axis=0)
    # The true wave at each slab's exit is this multiple of the state there.
    factors = np.empty_like(normal)
    factors[0] = np.exp(1j * phases[0]) / arriving[0]
    factors[1:] = factors[0] * relative
    returning *= factors
    # exp(-iKd) refers the arriving wave to the entry. It shares an exponent with the decay, so that it can't overflow.
    to_entries = scales[:-1] * np.exp(-decays - 1j * phases[1:])
    onward = np.ones_like(normal)
    onward[1:] = arriving[1:] * factors[:-1] * to_entries
    return onward, returning


@dataclass(frozen=True)
class SlabWaves:
    """The waves in the slabs that are reached, in the order of travel.

    Attributes:
        slabs: Their numbers in the guide.
        entries: The height at which the onward wave enters each. In the first it sets out there, with a = 1.
        exits: The height at which it leaves each. A last half-space has its entry for that.
        normal: K by (slab, β).
        onward: a by (slab, β).
        returning: b by (slab, β).
        ends_at_wall: Otherwise the last slab is a half-space, from which nothing returns.
    """

    slabs: np.ndarray
    entries: np.ndarray
    exits: np.ndarray
    normal: np.ndarray
    onward: np.ndarray
    returning: np.ndarray
    ends_at_wall: bool

    @classmethod
    def launched(
        cls, guide: Guide, rho: np.ndarray, normal: np.ndarray, first: int, height: float, towards: int
    ) -> "SlabWaves":
        """All that the layers ahead make of one wave.

        Args:
            guide: The layers and the kind of wave.
            rho: ρ by slab of the guide. A wall's is not used.
            normal: K by (slab of the guide, β).
            first: The slab in which the wave sets out.
            height: Where its amplitude is 1. That may lie beyond the slab, as if the slab went on.
            towards: `ABOVE` or `BELOW`.
        """
        slabs = np.arange(len(guide.media))[first::towards]
        planes = guide.planes[first:] if towards == ABOVE else guide.planes[:first][::-1]
        heights = [height, *planes]
        far_end = guide.media[slabs[-1]]
        if far_end.is_wall:
            slabs = slabs[:-1]
            end = guide.state_at_wall(far_end)
        else:
            heights.append(heights[-1])
            end = State.leaving(rho[slabs[-1]] * normal[slabs[-1]])
        entries = np.array(heights[:-1])
        exits = np.array(heights[1:])
        thicknesses = towards * (exits - entries)
        onward, returning = _amplitudes(end, rho[slabs], normal[slabs], thicknesses)
        if not far_end.is_wall:
            returning[-1] = 0
        return cls(slabs, entries, exits, normal[slabs], onward, returning, far_end.is_wall)

    @property
    def echo(self) -> np.ndarray:
        """By β, the returning wave at the starting height, if that lies in the first slab."""
        distance = abs(self.exits[0] - self.entries[0])
        return self.returning[0] * np.exp(1j * self.normal[0] * distance)
