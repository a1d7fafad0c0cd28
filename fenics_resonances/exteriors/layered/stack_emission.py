"""The power of a point source in the layers alone, as an integral over the lateral wavenumber β.

The whole power is Im Φ at the source. Its part that leaves is the flux Im(ḡρg') of each wave that travels in a
transparent half-space. polarisations.py says how a dipole couples to the Green function g of each guide.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fenics_resonances.exteriors.layered.half_spaces import HalfSpaces
from fenics_resonances.exteriors.layered.polarisations import polarisation_of
from fenics_resonances.exteriors.layered.quadrature import ACCURACY, adaptive_integral
from fenics_resonances.exteriors.layered.slab_waves import ABOVE, BELOW
from fenics_resonances.exteriors.layered.stack_green import StackGreen
from fenics_resonances.scaled.guides import Guide, guides
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.transfer import normal_wavenumber

# The path runs below the real axis by this share of β, and so passes the poles of lossless guided waves.
DIP = 1e-9
# A metal's backward waves have their poles below the axis. It gets at least this loss, which keeps them below the path.
LEAST_LOSS_OF_METAL = 1e-7
# Without an absorber, the path ends at this multiple of the largest k.
BEYOND_LIGHT = 2.0
# With one, it goes on until the near field at the nearest absorber has fallen by e to this power.
DECAY = 30.0
# The first panels have so many ends in each of those two parts.
FIRST_PANELS = 40
# The power that leaves is taken this far beyond the source and the outermost plane.
JUST_OUTSIDE = 1e-9
# This stretch lies half way between a wave that travels and one that decays.
STRETCH = 1 + 1j


class _SlabValues(NamedTuple):
    """ρ and k² by slab, at a real frequency."""

    omega: float
    rho: np.ndarray
    squared: np.ndarray


def _lossy_values(guide: Guide, omega: float) -> _SlabValues:
    """The guide's coefficients, with the least loss in each metal."""
    rho, squared = guide.slab_coefficients(omega)
    loss = abs(squared.imag / squared)
    lacking = np.maximum(LEAST_LOSS_OF_METAL - loss, 0)
    of_permittivity = np.where(squared.real < 0, 1 - 1j * lacking, 1)
    # Where ρ is negative, it is 1/ε.
    rho = np.where(rho.real < 0, rho / of_permittivity, rho)
    return _SlabValues(omega, rho, squared * of_permittivity)


def _panel_ends(guide: Guide, slabs: _SlabValues) -> np.ndarray:
    """The ends of the first panels in β, among which is each slab's k."""
    _, rho, squared = slabs
    branch_points = np.sqrt(squared[squared.real > 0]).real
    light = BEYOND_LIGHT * branch_points.max()
    ends = np.union1d(np.linspace(0, light, FIRST_PANELS), branch_points)
    absorbs = (squared.imag != 0) | (rho.imag != 0)
    if not absorbs.any():
        return ends
    bounds = np.array([-np.inf, *guide.planes, np.inf])
    distances = np.maximum(bounds[:-1], -bounds[1:])
    # Only a scalar field may be asked for on an absorber, where its power falls off as 1/β².
    round_trip = max(2 * distances[absorbs].min(), ACCURACY)
    near_field = np.geomspace(light, light + DECAY / round_trip, FIRST_PANELS)
    return np.union1d(ends, near_field)


@dataclass(frozen=True)
class StackEmission:
    """The emission of a source at the height 0, which is in a lossless slab.

    Attributes:
        structure: Its layers are used as they are, so it has two dimensions also for a source in one.
        dimension: That of the source's space.
        moment: The unit vector of a dipole, or 1.
    """

    structure: ScaledStructure
    dimension: int
    moment: np.ndarray

    @cached_property
    def _transparent(self) -> list[int]:
        return HalfSpaces(self.structure).transparent

    def _densities(self, guide: Guide, slabs: _SlabValues, lateral: np.ndarray) -> np.ndarray:
        """By β, three functions whose imaginary parts are the whole power, and those that go up and down."""
        omega, rho, squared = slabs
        normal = normal_wavenumber(squared[:, None], lateral, STRETCH)
        top = max([0, *guide.planes]) + JUST_OUTSIDE
        bottom = min([0, *guide.planes]) - JUST_OUTSIDE
        levels = np.array([0.0, top, bottom])
        source, level = StackGreen(guide, rho, normal).between(0.0, levels)
        impedance = source.rho[0, 0] / omega
        of_value, of_slope = polarisation_of(guide).emission_weights(self.moment, lateral, impedance)

        by_value = of_value * source.value[0] * level.value[0]
        by_slope = of_slope * source.slope[0] * level.slope[0]
        strengths = abs(of_value * source.value**2) + abs(of_slope * source.slope**2)
        _, at_top, at_bottom = strengths * (level.value.conj() * level.rho * level.slope).imag

        def leaving(side: int, flux: np.ndarray, squared_there: complex) -> np.ndarray:
            travels = lateral.real**2 < squared_there.real
            return 1j * side * flux * (side in self._transparent) * travels

        up = leaving(ABOVE, at_top, squared[-1])
        down = leaving(BELOW, at_bottom, squared[0])
        return np.array([by_value + by_slope, up, down])

    def _of_guide(self, guide: Guide, omega: float) -> np.ndarray:
        """One guide's part of the `powers`."""
        slabs = _lossy_values(guide, omega)
        if self.dimension == 1:
            return self._densities(guide, slabs, np.zeros(1))[:, 0].imag
        ends = _panel_ends(guide, slabs)

        def integrand(t: np.ndarray) -> np.ndarray:
            # The path β(t) is a shallow parabola, which is back on the real axis at its end.
            share = t / ends[-1]
            lateral = t * (1 - 1j * DIP * (1 - share))
            tangent = 1 - 1j * DIP * (1 - 2 * share)
            measure = lateral / (2 * np.pi) if self.dimension == 3 else 1 / np.pi
            return self._densities(guide, slabs, lateral) * measure * tangent

        about_free_power = omega ** (self.dimension - 2) / (4 * np.pi)
        return adaptive_integral(integrand, ends, about_free_power).imag

    def powers(self, omega: float) -> np.ndarray:
        """Im Φ at the source, and its parts that are radiated up and down, at a real frequency."""
        powers = np.zeros(3)
        for guide in guides(self.structure):
            if guide.holds(0.0):
                powers += self._of_guide(guide, omega)
        return powers
