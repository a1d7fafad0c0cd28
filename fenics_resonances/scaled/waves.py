"""How short the waves are in each region and along each interface, and which media are opaque."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.geometries.survey import Survey
from fenics_resonances.scaled.guides import guides
from fenics_resonances.scaled.medium import has_gain
from fenics_resonances.scaled.structure import ScaledStructure

# A region is opaque only if, all over the window, its waves decay within this share of the structure's radius.
THICKEST_SKIN = 1 / 40
# They must also decay within this share of a radian of the wave outside.
SKIN_PER_RADIAN = 1 / 10
# And they must decay by at least this much for each radian of their own.
LEAST_DECAY_PER_RADIAN = 0.4
# What holds all over the window is tested on a grid of so many columns and rows.
WINDOW_GRID = (40, 6)
# Plasmons of thin layers are sought at so many frequencies across the window.
FILM_FREQUENCIES = 5
# The relative step in ω of a difference quotient.
DIFFERENCE = 1e-6
# By dimension, the plasmon contrast beyond which no mesh is affordable: the order 300 on a disk, and 60 on a ball.
# A Drude metal stays below that outside the squares that are left out round its critical points.
MOST_PLASMON_CONTRAST = {2: 601.0, 3: 121.0}


def order_on_curves[T: (float, np.ndarray)](contrast: T, dimension: int) -> T:
    """A bound on a plasmon's wavenumber over a surface's curvature, for a `Waves.plasmon_contrast`.

    A ball has (C - 1)/2. Along a wire it is about the root of that, which is far more for a good metal.
    """
    on_ball = (contrast - 1) / 2
    return on_ball + on_ball**0.5 if dimension == 3 else on_ball


@dataclass(frozen=True)
class Waves:
    """A structure together with the survey of its geometry."""

    structure: ScaledStructure
    survey: Survey

    @property
    def regions(self) -> list[int]:
        """The visible regions that aren't walls, ascending."""
        return sorted(self.survey.volumes)

    @property
    def interfaces(self) -> list[frozenset[int]]:
        """The pairs of regions that touch, in a fixed order."""
        return sorted(self.survey.interfaces, key=sorted)

    @property
    def has_surfaces(self) -> bool:
        """Whether a wave can run along an interface, which it can't on a line."""
        return self.structure.dimension > 1

    @cached_property
    def sampled(self) -> dict[int, np.ndarray]:
        """The principal values of each region's profiles of ρ and η at its survey points, by (coefficient, pair)."""
        sampled = {}
        for region in self.regions:
            points = self.structure.frame.in_space(self.survey.points[region])
            profile = self.structure.media[region].profile(points)
            sampled[region] = profile.principal_pairs()
        return sampled

    @cached_property
    def profiles(self) -> dict[int, np.ndarray]:
        """Each region's profiles of ρ and η (rows) where its index is largest, and where it is smallest."""
        profiles = {}
        for region, pairs in self.sampled.items():
            rho, eta = pairs
            by_index = abs(eta / rho).argsort()
            extremes = [by_index[-1], by_index[0]]
            profiles[region] = pairs[:, extremes]
        return profiles

    def coefficients(self, region: int, omega: np.ndarray) -> np.ndarray:
        """ρ and η by (coefficient, frequency), where the region's index is largest."""
        profile = self.profiles[region][:, :1]
        return profile * self.structure.media[region].factors(omega)

    def interface_coefficient(self, region: int, omega: np.ndarray) -> np.ndarray:
        """A region's `Physics.at_interfaces` at each frequency."""
        rho, eta = self.coefficients(region, omega)
        return self.structure.physics.at_interfaces(rho, eta)

    def across(self, interface: frozenset[int], omega: np.ndarray) -> list[np.ndarray]:
        """The `interface_coefficient` on each side of an interface."""
        return [self.interface_coefficient(region, omega) for region in interface]

    def interface_ratio(self, first: int, second: int, omega: np.ndarray) -> np.ndarray:
        """The ratio of two regions' `interface_coefficient`.

        Args:
            first: The region in the numerator.
            second: The region in the denominator.
            omega: Scaled frequencies.
        """
        numerator = self.interface_coefficient(first, omega)
        return numerator / self.interface_coefficient(second, omega)

    def wavenumber(self, region: int, omega: np.ndarray) -> np.ndarray:
        """k = ω √(η/ρ), where the region's index is largest."""
        rho, eta = self.coefficients(region, omega)
        return omega * np.sqrt(eta / rho)

    def surface_wavenumber(self, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
        """The modulus of a surface plasmon's wavenumber, and zero where the interface bears none.

        On a flat interface, β² = (ρ₁²k₁² - ρ₂²k₂²) / (ρ₁² - ρ₂²). The wave is bound where Re ρ₁/ρ₂ < 0.
        """
        first, second = interface
        rho_1, rho_2 = self.across(interface, omega)
        k_1 = self.wavenumber(first, omega)
        k_2 = self.wavenumber(second, omega)
        with np.errstate(all="ignore"):
            squared = ((rho_1 * k_1) ** 2 - (rho_2 * k_2) ** 2) / (rho_1**2 - rho_2**2)
        is_bound = ((rho_1 / rho_2).real < 0) & self.has_surfaces
        return np.where(is_bound, np.sqrt(abs(squared)), 0)

    def plasmon_contrast(self, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
        """|(ε₁ - ε₂)/(ε₁ + ε₂)|, which grows without bound towards ε₁ = -ε₂. It is 1 where there are no plasmons.

        It says how short a plasmon can be, however small the body is. On a ball it is 2l + 1 for the degree l, and
        across a film or a gap of the width t it is exp(βt).
        """
        first, second = self.across(interface, omega)
        with np.errstate(divide="ignore"):
            contrast = abs(first - second) / abs(first + second)
        has_plasmon = self.surface_wavenumber(interface, omega) > 0
        return np.where(has_plasmon, contrast, 1)

    def plasmon_contrasts(self, omega: np.ndarray) -> dict[frozenset[int], float]:
        """The largest contrast at these frequencies, up to the most that can be held, by interface with plasmons."""
        most = MOST_PLASMON_CONTRAST.get(self.structure.dimension, 1)
        contrasts = {}
        for interface in self.interfaces:
            largest = float(self.plasmon_contrast(interface, omega).max())
            if largest > 1:
                contrasts[interface] = min(largest, most)
        return contrasts

    def _least_dispersion(self, omega: np.ndarray) -> float:
        """The smallest |d ln(ε₁/ε₂) / d ln ω| of any interface where it has plasmons, or infinity."""
        least = np.inf
        for interface in self.interfaces:
            first, second = interface
            with_plasmon = omega[self.surface_wavenumber(interface, omega) > 0]
            ratio = self.interface_ratio(first, second, with_plasmon)
            ahead = self.interface_ratio(first, second, with_plasmon * (1 + DIFFERENCE))
            slopes = abs(ahead / ratio - 1) / DIFFERENCE
            least = slopes.min(initial=least)
        return least

    def plasmon_sensitivity(self, omega: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        """By how much an error of the discretisation is enlarged in the frequency of plasmons so short; at least 1.

        Such an error acts as one of ε₁/ε₂. The frequency makes up for it by the dispersion of that ratio, and by
        retardation, which is of the order (ω/β)². If ε is constant and β is large, it must go a long way.
        """
        lowest = abs(omega).min()
        retardation = (lowest / np.maximum(wavenumbers, lowest)) ** 2
        dispersion = self._least_dispersion(omega)
        return np.maximum(1 / (dispersion + retardation), 1)

    @property
    def _across_window(self) -> np.ndarray:
        """Frequencies all over the window."""
        return self.structure.window.box.grid(*WINDOW_GRID).ravel()

    def _is_opaque(self, region: int) -> bool:
        if not self.has_surfaces or self.structure.media[region].material.graded:
            return False
        omega = self._across_window
        k = self.wavenumber(region, omega)
        decay = abs(k.imag)
        is_thin = decay > 1 / THICKEST_SKIN
        is_thin &= decay > abs(omega) / SKIN_PER_RADIAN
        is_thin &= decay > LEAST_DECAY_PER_RADIAN * abs(k.real)
        return bool(is_thin.all())

    @cached_property
    def opaque(self) -> list[int]:
        """The regions that waves enter only by a thin skin, such as metals far below their plasma frequency."""
        return [region for region in self.regions if self._is_opaque(region)]

    @property
    def transparent(self) -> list[int]:
        """The regions that aren't opaque."""
        return [region for region in self.regions if region not in self.opaque]

    def _largest_among(
        self, regions: Sequence[int], interfaces: Sequence[frozenset[int]], omega: np.ndarray
    ) -> np.ndarray:
        """The largest |k| in the transparent ones of some regions, along some interfaces and on the layers' films."""
        largest = np.full(np.shape(omega), self.film_plasmon)
        transparent = self.transparent
        for region in regions:
            if region in transparent:
                largest = np.maximum(largest, abs(self.wavenumber(region, omega)))
        for interface in interfaces:
            largest = np.maximum(largest, self.surface_wavenumber(interface, omega))
        return largest

    def largest_wavenumber(self, omega: np.ndarray) -> np.ndarray:
        """The largest wavenumber anywhere but across a skin, at each frequency."""
        return self._largest_among(self.regions, self.interfaces, omega)

    @property
    def layer_faces(self) -> list[frozenset[int]]:
        """The interfaces that run through the truncation."""
        layers = set(self.structure.reference.regions)
        return [interface for interface in self.interfaces if interface <= layers]

    def largest_wavenumber_in_layers(self, omega: np.ndarray) -> np.ndarray:
        """The largest wavenumber of the layers without the shapes, and at least the background's."""
        layers = self.structure.reference.regions
        largest = self._largest_among(layers, self.layer_faces, omega)
        return np.maximum(largest, abs(omega))

    @cached_property
    def film_plasmon(self) -> float:
        """A bound on the wavenumber of plasmons that thin layers shorten, or zero."""
        box = self.structure.window.box
        omega = np.linspace(box.left, box.right, FILM_FREQUENCIES)
        bounds = [guide.film_plasmon(omega) for guide in guides(self.structure)]
        return max(bounds, default=0.0)

    @cached_property
    def has_plasmons(self) -> bool:
        """Whether ρ changes sign across an interface in the window, as at a metal in TE or in 3D. Not in 1D."""
        omega = self._across_window
        return any(self.surface_wavenumber(pair, omega).any() for pair in self.interfaces)

    def amplifying_media(self) -> list[str]:
        """The names of the media that amplify, each once."""
        names = []
        for region, (rho, eta) in self.sampled.items():
            name = self.structure.media[region].name
            if has_gain(rho, eta) and name not in names:
                names.append(name)
        return names
