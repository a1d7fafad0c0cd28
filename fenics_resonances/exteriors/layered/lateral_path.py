"""A path in the lateral wavenumber β, on which the layers' Green function converges at any point away from a source.

It leaves the origin along the PML's real βs, and runs level once it is below all the branch points and guided waves.
Beyond those its weights fade out smoothly. That blurs the source sideways, which changes nothing at a distance.
"""

from dataclasses import dataclass

import numpy as np
import scipy.special

from fenics_resonances.errors import InputError
from fenics_resonances.scaled.guides import STEP, Guide, guides
from fenics_resonances.scaled.structure import ScaledStructure

# The weights fall as erfc(β/w), with w this many over the distance. The blur has then died away there by e^16.
FADING_WIDTH = 8.0
# The fall takes so many of those widths each way from its middle.
FADING_SPAN = 3.5
# Over the furthest distance: how far the path stays below the poles, and the length of its panels there.
CLEARANCE, PANEL = 2.0, 4.0
# Beyond them, waves oscillate only sideways. Panels there have this phase over the furthest distance that way.
PANEL_BEYOND_POLES = 10.0
POINTS_PER_PANEL = 10
# Towards the origin, panels shrink by this factor, down to this share of ω. A wave just past its cut-off lies there.
GROWTH, FIRST_PANEL = 1.25, 1e-3
# Waves on the path may outgrow their sum by e to this power before rounding spoils it, and there may be so many.
MOST_CANCELLATION, MOST_WAVES = 20.0, 100_000
# No field grows by more than e to this power within the range of floating point.
MOST_GROWTH = 600.0


def _light(guide: Guide, omega: complex) -> np.ndarray:
    """k in each slab through which waves travel."""
    squared = guide.slab_coefficients(omega)[1][[not medium.is_wall for medium in guide.media]]
    return np.sqrt(squared[(squared / omega**2).real > 0])


def _shortest_wave(guide: Guide, omega: complex) -> float:
    """A bound on Re β of the waves that travel: in a slab, on one interface, or along a metal's film or gap."""
    rho, squared = guide.slab_coefficients(omega)
    bears_plasmon = rho[1:].real * rho[:-1].real < 0
    plasmons = np.sqrt(np.diff(rho**2 * squared)[bears_plasmon] / np.diff(rho**2)[bears_plasmon])
    on_interfaces = abs(np.concatenate([[omega], _light(guide, omega), plasmons])).max()
    return max(STEP * on_interfaces, guide.film_plasmon(np.array([omega.real])))


def _has_waves_below(guide: Guide, omega: complex, stretch: complex, depth: float, end: float) -> bool:
    """Whether any lies between a level path and the PML's real βs."""
    direction = abs(stretch) / stretch
    turn = direction * depth / -direction.imag
    wedge = np.array([turn, direction * end / direction.real, end - 1j * depth])
    return turn.real < end and bool(guide.count(np.array([omega]), wedge, stretch).any())


def _gauss_rule(ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(POINTS_PER_PANEL)
    halves = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def _too_far(structure: ScaledStructure, furthest: float) -> InputError:
    return InputError(
        f"points: at {furthest * structure.frame.length:.3g} from the structure, this mode's waves in the layers can't "
        "be summed; use mode.far_field there"
    )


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
    def of(
        cls, structure: ScaledStructure, omega: complex, stretch: complex, gap: float, furthest: float, sideways: float
    ) -> "LateralPath":
        """For points between `gap` and `furthest` from the sources, and at most `sideways` along the layers."""
        if structure.dimension == 1:
            return cls(np.zeros(1), np.ones(1), abs(omega))
        own_guides = guides(structure)
        shortest = max(_shortest_wave(guide, omega) for guide in own_guides)
        growths = np.maximum(-np.concatenate([[omega], *(_light(guide, omega) for guide in own_guides)]).imag, 0)
        clearance = CLEARANCE / furthest
        depth = growths.max() + clearance / 2
        while any(_has_waves_below(guide, omega, stretch, depth, shortest) for guide in own_guides):
            depth += max(clearance, (GROWTH - 1) * depth)
        depth += clearance / 2
        is_lost = (depth - growths.min()) * sideways > MOST_CANCELLATION or depth * furthest > MOST_GROWTH
        if is_lost or POINTS_PER_PANEL * shortest * furthest / PANEL > MOST_WAVES:
            raise _too_far(structure, furthest)

        direction, width = abs(stretch) / stretch, FADING_WIDTH / gap
        middle = shortest + FADING_SPAN * width
        ends = [0.0, FIRST_PANEL * abs(omega)]
        while ends[-1] < middle + FADING_SPAN * width:
            longest = PANEL / furthest if ends[-1] < shortest else PANEL_BEYOND_POLES / sideways
            ends.append(ends[-1] + min((GROWTH - 1) * ends[-1], longest, width))
        slope = direction.imag / direction.real
        along = np.unique([*ends, min(-depth / slope, ends[-1])])
        lateral, weights = _gauss_rule(along + 1j * np.maximum(slope * along, -depth))
        return cls(lateral, weights * scipy.special.erfc((lateral - middle) / width) / 2, shortest)
