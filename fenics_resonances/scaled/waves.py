"""How short the waves are in each region and along each interface, and how many modes that makes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.geometries.layout import Survey
from fenics_resonances.scaled.structure import ScaledStructure


def unit_ball_volume(dimension: int) -> float:
    return math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)


@dataclass(frozen=True)
class Waves:
    """A structure together with the survey of its geometry."""

    structure: ScaledStructure
    survey: Survey

    @property
    def regions(self) -> list[int]:
        return sorted(self.survey.volumes)

    @property
    def interfaces(self) -> list[frozenset[int]]:
        return sorted(self.survey.interfaces, key=sorted)

    @property
    def has_surfaces(self) -> bool:
        """Whether a wave can run along an interface, which it can't on a line."""
        return self.structure.dimension > 1

    @cached_property
    def sampled(self) -> dict[int, np.ndarray]:
        """Each region's profiles of ρ and η at its survey points."""
        return {region: self.structure.media[region].profile(self.survey.points[region]) for region in self.regions}

    @cached_property
    def profiles(self) -> dict[int, np.ndarray]:
        """The same at two points only: where the index is largest, and where it is smallest."""
        extremes = {region: abs(eta / rho).argsort()[[-1, 0]] for region, (rho, eta) in self.sampled.items()}
        return {region: profile[:, extremes[region]] for region, profile in self.sampled.items()}

    def coefficients(self, region: int, omega: np.ndarray) -> np.ndarray:
        """ρ and η at the frequencies, where the region's index is largest."""
        return self.profiles[region][:, :1] * self.structure.media[region].factors(omega)

    def wavenumber(self, region: int, omega: np.ndarray) -> np.ndarray:
        rho, eta = self.coefficients(region, omega)
        return omega * np.sqrt(eta / rho)

    def surface_wavenumber(self, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
        """The modulus of a surface plasmon's wavenumber, and zero where the interface bears none."""
        first, second = interface
        rho_1, rho_2 = self.coefficients(first, omega)[0], self.coefficients(second, omega)[0]
        k_1, k_2 = self.wavenumber(first, omega), self.wavenumber(second, omega)
        with np.errstate(all="ignore"):
            squared = ((rho_1 * k_1) ** 2 - (rho_2 * k_2) ** 2) / (rho_1**2 - rho_2**2)
        return np.where(((rho_1 / rho_2).real < 0) & self.has_surfaces, np.sqrt(abs(squared)), 0)

    def shortest(self, omega: np.ndarray) -> np.ndarray:
        """The largest wavenumber anywhere, at each frequency."""
        bulk = [abs(self.wavenumber(region, omega)) for region in self.regions]
        return np.max(bulk + [self.surface_wavenumber(pair, omega) for pair in self.interfaces], axis=0)

    @cached_property
    def sign_changes(self) -> bool:
        """Whether ρ changes sign across an interface in the window, as at a metal in TE. Not in 1D."""
        omega = self.structure.window.box.grid(40, 6).ravel()
        return any(self.surface_wavenumber(pair, omega).any() for pair in self.interfaces)

    def mode_count(self, box: FrequencyBox) -> float:
        """Weyl's estimate of the number of resonances over the box's real range."""
        d = self.structure.dimension
        omega = np.array([box.left, box.right]) + 1j * box.center.imag
        density = unit_ball_volume(d) / (2 * math.pi) ** d
        count = 0.0
        for region in self.regions:
            if not self.structure.media[region].is_background:
                below = abs(self.wavenumber(region, omega).real) ** d
                count += density * self.survey.volumes[region] * abs(below[1] - below[0])
        return count

    @property
    def modes_in_window(self) -> float:
        return sum(self.mode_count(box) for box in self.structure.window.boxes())

    def gain(self) -> list[str]:
        """The names of the media that amplify."""
        amplifying = [r for r, (rho, eta) in self.sampled.items() if (rho.imag > 0).any() or (eta.imag < 0).any()]
        return list(dict.fromkeys(self.structure.media[region].name for region in amplifying))
