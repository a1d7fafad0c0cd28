"""A path in the lateral wavenumber β, on which the layers' Green function converges at any point away from a source.

It leaves the origin along the PML's real βs, and runs level once it is below all the branch points and guided waves.
Beyond those its weights fade out smoothly. That blurs the source sideways, which changes nothing at a distance.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.special

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.layered.quadrature import POINTS_PER_PANEL, gauss_rule
from fenics_resonances.scaled.guides import PLASMON_STEP, Guide, guides
from fenics_resonances.scaled.structure import ScaledStructure

# The weights fall as erfc(β/w), with w this many over the distance. The blur has then died away there by e^16.
FADING_WIDTH = 8.0
# The fall takes so many of those widths each way from its middle.
FADING_SPAN = 3.5
# The path stays below the poles by this over the furthest distance.
CLEARANCE = 2.0
# Its panels there have this phase over the furthest distance.
PANEL = 4.0
# Beyond the poles, waves oscillate only sideways. Panels there have this phase over the furthest distance that way.
PANEL_BEYOND_POLES = 10.0
# Towards the origin, panels shrink by this factor.
GROWTH = 1.25
# They shrink down to this share of ω. A wave just past its cut-off lies there.
FIRST_PANEL = 1e-3
# Waves on the path may outgrow their sum by e to this power before rounding spoils it.
MOST_CANCELLATION = 20.0
# A path may have so many waves.
MOST_WAVES = 100_000
# No field grows by more than e to this power within the range of floating point.
MOST_GROWTH = 600.0


class Distances(NamedTuple):
    """Bounds on some points' distances from the sources: the least, the largest, and the largest along the layers."""

    nearest: float
    furthest: float
    sideways: float


def _bulk_wavenumbers(guide: Guide, omega: complex) -> np.ndarray:
    """ω, and k in each slab through which waves travel."""
    _, squared = guide.slab_coefficients(omega)
    travels = guide.is_open & ((squared / omega**2).real > 0)
    return np.append(omega, np.sqrt(squared[travels]))


def _shortest_wave(guide: Guide, omega: complex) -> float:
    """A bound on Re β of the waves that travel: in a slab, on one interface, or along a metal's film or gap."""
    rho, squared = guide.slab_coefficients(omega)
    # Where ρ changes its sign, ρ₁K₁ + ρ₂K₂ = 0 gives a plasmon with β² = Δ(ρ²k²) / Δ(ρ²).
    bears_plasmon = rho[1:].real * rho[:-1].real < 0
    numerators = np.diff(rho**2 * squared)[bears_plasmon]
    plasmons = np.sqrt(numerators / np.diff(rho**2)[bears_plasmon])
    largest = abs(np.append(_bulk_wavenumbers(guide, omega), plasmons)).max()
    return max(PLASMON_STEP * largest, guide.film_plasmon(np.array([omega.real])))


def _has_waves_below(guide: Guide, omega: complex, stretch: complex, depth: float, end: float) -> bool:
    """Whether a guided wave lies between a level path and the PML's real βs, before Re β reaches an end."""
    direction = abs(stretch) / stretch
    turn = direction * depth / -direction.imag
    if turn.real >= end:
        return False
    wedge = np.array([turn, direction * end / direction.real, end - 1j * depth])
    return bool(guide.count(np.array([omega]), wedge, stretch).any())


def _depth(
    structure: ScaledStructure, omega: complex, stretch: complex, shortest: float, distances: Distances
) -> float:
    """-Im β of the level part. Raise if the points are too far away for any such path."""
    own_guides = guides(structure)
    wavenumbers = np.concatenate([_bulk_wavenumbers(guide, omega) for guide in own_guides])
    growths = np.maximum(-wavenumbers.imag, 0)
    clearance = CLEARANCE / distances.furthest
    depth = growths.max() + clearance / 2
    while any(_has_waves_below(guide, omega, stretch, depth, shortest) for guide in own_guides):
        depth += max(clearance, (GROWTH - 1) * depth)
    depth += clearance / 2

    cancels = (depth - growths.min()) * distances.sideways > MOST_CANCELLATION
    overflows = depth * distances.furthest > MOST_GROWTH
    wave_count = POINTS_PER_PANEL * shortest * distances.furthest / PANEL
    if cancels or overflows or wave_count > MOST_WAVES:
        distance = distances.furthest * structure.frame.length
        raise InputError(
            f"points: at {distance:.3g} from the structure, this mode's waves in the layers can't "
            "be summed; use mode.far_field there"
        )
    return depth


@dataclass(frozen=True)
class LateralPath:
    """A quadrature rule for β from 0 on.

    Attributes:
        shortest_wave: A bound on the β of the waves that travel.
    """

    lateral: np.ndarray
    weights: np.ndarray
    shortest_wave: float

    @classmethod
    def of(cls, structure: ScaledStructure, omega: complex, stretch: complex, distances: Distances) -> "LateralPath":
        """The path for one frequency and some points.

        Args:
            structure: Its layers guide the waves.
            omega: The frequency.
            stretch: That of a PML which shows the mode.
            distances: Those of the points from the sources.
        """
        if structure.dimension == 1:
            return cls(np.zeros(1), np.ones(1), abs(omega))
        shortest = max(_shortest_wave(guide, omega) for guide in guides(structure))
        depth = _depth(structure, omega, stretch, shortest, distances)
        width = FADING_WIDTH / distances.nearest
        middle = shortest + FADING_SPAN * width

        among_poles = PANEL / distances.furthest
        beyond_poles = PANEL_BEYOND_POLES / distances.sideways
        ends = [0.0, FIRST_PANEL * abs(omega)]
        while (last := ends[-1]) < middle + FADING_SPAN * width:
            longest = among_poles if last < shortest else beyond_poles
            ends.append(last + min((GROWTH - 1) * last, longest, width))

        direction = abs(stretch) / stretch
        slope = direction.imag / direction.real
        turn = min(-depth / slope, ends[-1])
        real = np.unique([*ends, turn])
        lateral, weights = gauss_rule(real + 1j * np.maximum(slope * real, -depth))
        fading = scipy.special.erfc((lateral - middle) / width) / 2
        return cls(lateral, weights * fading, shortest)
