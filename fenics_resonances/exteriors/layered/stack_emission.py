"""The power of a point source in the layers alone, as an integral over the lateral wavenumber β.

A source sends the amplitude g into a scalar wave. A dipole p sends g p·t into the wave whose E lies along the layers,
at t across the plane of incidence. Into the other it sends ρ(β p_z g + i p·e ∂g/∂z)/ω, for the bearing e.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fenics_resonances.errors import SolverError
from fenics_resonances.exteriors.layered.half_spaces import HalfSpaces
from fenics_resonances.exteriors.layered.stack_green import StackGreen
from fenics_resonances.exteriors.layered.stack_waves import ABOVE, BELOW
from fenics_resonances.scaled.guides import Guide, guides, normal_wavenumber
from fenics_resonances.scaled.structure import ScaledStructure

# The path runs below the real axis by this share of β, and so passes the poles of lossless guided waves.
DIP = 1e-9
# A metal's backward waves have their poles below the axis. It gets at least this loss, which keeps them below the path.
LEAST_LOSS_OF_METAL = 1e-7
# The path ends at this multiple of the largest k, or where the near field at the nearest absorber has fallen by e^30.
BEYOND_LIGHT, DECAY = 2.0, 30.0
# A panel is halved until that changes its integral by less than this share of the whole, at most so often.
ACCURACY, MOST_HALVINGS = 1e-8, 60
# Gauss's rule has so many points. The first panels are so many up to the largest k, and as many beyond.
POINTS_PER_PANEL, FIRST_PANELS = 10, 40
# The power that leaves is taken this far beyond the source and the outermost plane.
JUST_OUTSIDE = 1e-9


def _integral(integrand: Callable[[np.ndarray], np.ndarray], ends: np.ndarray, least: float) -> np.ndarray:
    """Of functions by (which, point) over panels. SciPy's adaptive rules take one panel at a time, which is slow.

    Args:
        least: The accuracy is relative to the result, or to this if it is more.
    """
    nodes, weights = np.polynomial.legendre.leggauss(POINTS_PER_PANEL)

    def on_panels(starts: np.ndarray, widths: np.ndarray) -> np.ndarray:
        points = starts[:, None] + widths[:, None] * (nodes + 1) / 2
        return integrand(points.ravel()).reshape(-1, *points.shape) @ weights * widths / 2

    starts, widths = ends[:-1], np.diff(ends)
    coarse = on_panels(starts, widths)
    settled = np.zeros(len(coarse), complex)
    for _ in range(MOST_HALVINGS):
        starts, widths = np.concatenate([starts, starts + widths / 2]), np.tile(widths / 2, 2)
        halves = on_panels(starts, widths)
        fine = np.add(*np.split(halves, 2, axis=1))
        # The real part holds the source's own near field, which is far larger than its power. It shows the poles.
        allowed = ACCURACY * (abs((settled + fine.sum(axis=1)).imag).max() + least) + 1e-13 * abs(fine)
        is_open = (abs(fine - coarse) > allowed).any(axis=0)
        settled += fine[:, ~is_open].sum(axis=1)
        if not is_open.any():
            return settled
        is_kept = np.tile(is_open, 2)
        starts, widths, coarse = starts[is_kept], widths[is_kept], halves[:, is_kept]
    raise SolverError("the integral over the layers' waves doesn't converge")


@dataclass(frozen=True)
class StackEmission:
    """Of a source at the height 0, which is in a lossless slab.

    Attributes:
        structure: Its layers are used as they are, so it has two dimensions also for a source in one.
        dimension: That of the source's space.
        moment: The unit vector of a dipole, or 1.
    """

    structure: ScaledStructure
    dimension: int
    moment: np.ndarray

    def _coefficients(self, guide: Guide, omega: float) -> tuple[np.ndarray, np.ndarray]:
        """ρ and k² by slab."""
        rho, squared = guide.slab_coefficients(omega)
        lacking = np.where(squared.real < 0, np.maximum(LEAST_LOSS_OF_METAL - abs(squared.imag / squared), 0), 0)
        # Where ρ is negative, it is 1/ε.
        return np.where(rho.real < 0, rho / (1 - 1j * lacking), rho), squared * (1 - 1j * lacking)

    def _weights(self, guide: Guide, omega: float, lateral: np.ndarray, rho: complex) -> tuple[np.ndarray, np.ndarray]:
        """Of g and of ∂g/∂z at the source, squared and averaged over the bearings."""
        if not self.structure.physics.is_vector:
            return np.ones(1), np.zeros(1)
        upright = abs(self.moment[-1:]) ** 2
        level = (1 - upright) / 2
        if not guide.is_magnetic:
            return level, np.zeros(1)
        return upright * (lateral * rho / omega) ** 2, level * (rho / omega) ** 2

    def _spectrum(self, guide: Guide, omega: float, lateral: np.ndarray) -> np.ndarray:
        """By β, three functions whose imaginary parts are the whole power, and those that go up and down."""
        rho, squared = self._coefficients(guide, omega)
        # This stretch lies half way between a wave that travels and one that decays.
        green = StackGreen(guide, rho, normal_wavenumber(squared[:, None], lateral, 1 + 1j))
        ends = [max([0, *guide.planes]) + JUST_OUTSIDE, min([0, *guide.planes]) - JUST_OUTSIDE]
        source, level = green.between(0.0, np.array([0.0, *ends]))
        of_value, of_slope = self._weights(guide, omega, lateral, source.rho[0, 0])
        whole = of_value * source.value[0] * level.value[0] + of_slope * source.slope[0] * level.slope[0]
        strengths = abs(of_value * source.value**2) + abs(of_slope * source.slope**2)
        fluxes = strengths * (level.value.conj() * level.rho * level.slope).imag
        transparent = HalfSpaces(self.structure).transparent
        leaving = [
            1j * side * flux * (side in transparent) * (lateral.real**2 < own.real)
            for side, flux, own in ((ABOVE, fluxes[1], squared[-1]), (BELOW, fluxes[2], squared[0]))
        ]
        return np.array([whole, *leaving])

    def _panels(self, guide: Guide, omega: float) -> np.ndarray:
        """Their ends, among which is each slab's k."""
        rho, squared = self._coefficients(guide, omega)
        of_slabs = np.sqrt(squared[squared.real > 0]).real
        light = BEYOND_LIGHT * of_slabs.max()
        bounds = np.array([-np.inf, *guide.planes, np.inf])
        distances = np.maximum(bounds[:-1], -bounds[1:])
        absorbers = distances[(squared.imag != 0) | (rho.imag != 0)]
        # Only a scalar field may be asked for on an absorber, where its power falls off as 1/β².
        end = light + DECAY / max(2 * absorbers.min(initial=np.inf), ACCURACY)
        near_field = np.geomspace(light, end, FIRST_PANELS) if len(absorbers) else np.empty(0)
        return np.unique([*np.linspace(0, light, FIRST_PANELS), *of_slabs, *near_field])

    def _of_guide(self, guide: Guide, omega: float) -> np.ndarray:
        if self.dimension == 1:
            return self._spectrum(guide, omega, np.zeros(1))[:, 0].imag
        ends = self._panels(guide, omega)

        def integrand(t: np.ndarray) -> np.ndarray:
            lateral = t * (1 - 1j * DIP * (1 - t / ends[-1]))
            step = 1 - 1j * DIP * (1 - 2 * t / ends[-1])
            measure = lateral / (2 * np.pi) if self.dimension == 3 else 1 / np.pi
            return self._spectrum(guide, omega, lateral) * measure * step

        return _integral(integrand, ends, omega ** (self.dimension - 2) / (4 * np.pi)).imag

    def powers(self, omega: float) -> np.ndarray:
        """Im Φ at the source, and its parts that are radiated up and down, at a real frequency."""
        return np.sum([self._of_guide(guide, omega) for guide in guides(self.structure) if guide.holds(0.0)], axis=0)
