"""How short the waves are in each region and along each interface, and which media are opaque."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.geometries.survey import Survey
from fenics_resonances.scaled.guides import guides
from fenics_resonances.scaled.medium import has_gain
from fenics_resonances.scaled.structure import ScaledStructure

# A region is opaque if all over the window its waves decay within this share of the structure's radius and of a
# radian outside, and by this much at least for each radian of their own.
THICKEST_SKIN, SKIN_PER_RADIAN, LEAST_DECAY_PER_RADIAN = 1 / 40, 1 / 10, 0.4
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
        """The principal values of each region's profiles of ρ and η at its survey points, by (coefficient, pair)."""
        media, frame = self.structure.media, self.structure.frame
        return {
            region: media[region].profile(frame.in_space(self.survey.points[region])).principal_pairs()
            for region in self.regions
        }

    @cached_property
    def profiles(self) -> dict[int, np.ndarray]:
        """The same at two points only: where the index is largest, and where it is smallest."""
        extremes = {region: abs(eta / rho).argsort()[[-1, 0]] for region, (rho, eta) in self.sampled.items()}
        return {region: profile[:, extremes[region]] for region, profile in self.sampled.items()}

    def coefficients(self, region: int, omega: np.ndarray) -> np.ndarray:
        """ρ and η at the frequencies, where the region's index is largest."""
        return self.profiles[region][:, :1] * self.structure.media[region].factors(omega)

    def interface_coefficient(self, region: int, omega: np.ndarray) -> np.ndarray:
        """As `Physics.at_interfaces`."""
        return self.structure.physics.at_interfaces(*self.coefficients(region, omega))

    def wavenumber(self, region: int, omega: np.ndarray) -> np.ndarray:
        rho, eta = self.coefficients(region, omega)
        return omega * np.sqrt(eta / rho)

    def surface_wavenumber(self, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
        """The modulus of a surface plasmon's wavenumber, and zero where the interface bears none."""
        first, second = interface
        rho_1 = self.interface_coefficient(first, omega)
        rho_2 = self.interface_coefficient(second, omega)
        k_1, k_2 = self.wavenumber(first, omega), self.wavenumber(second, omega)
        with np.errstate(all="ignore"):
            squared = ((rho_1 * k_1) ** 2 - (rho_2 * k_2) ** 2) / (rho_1**2 - rho_2**2)
        return np.where(((rho_1 / rho_2).real < 0) & self.has_surfaces, np.sqrt(abs(squared)), 0)

    def plasmon_contrast(self, interface: frozenset[int], omega: np.ndarray) -> np.ndarray:
        """|(ε₁ - ε₂)/(ε₁ + ε₂)|, which grows without bound towards ε₁ = -ε₂. It is 1 where there are no plasmons.

        It says how short a plasmon can be, however small the body is. On a ball it is 2l + 1 for the degree l, and
        across a film or a gap of the width t it is exp(βt).
        """
        first, second = (self.interface_coefficient(region, omega) for region in interface)
        with np.errstate(divide="ignore"):
            contrast = abs(first - second) / abs(first + second)
        return np.where(self.surface_wavenumber(interface, omega) > 0, contrast, 1)

    def plasmon_contrasts(self, omega: np.ndarray) -> dict[frozenset[int], float]:
        """The largest at these frequencies, up to the most that can be held, for each interface that has plasmons."""
        most = MOST_PLASMON_CONTRAST.get(self.structure.dimension, 1)
        largest = {pair: float(self.plasmon_contrast(pair, omega).max()) for pair in self.interfaces}
        return {pair: min(contrast, most) for pair, contrast in largest.items() if contrast > 1}

    def plasmon_sensitivity(self, omega: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        """By how much an error of the discretisation is enlarged in the frequency of plasmons so short; at least 1.

        Such an error acts as one of ε₁/ε₂. The frequency makes up for it by the dispersion of that ratio, and by
        retardation, which is of the order (ω/β)². If ε is constant and β is large, it must go a long way.
        """
        slopes = [np.array([np.inf])]
        for first, second in self.interfaces:
            at = omega[self.surface_wavenumber(frozenset([first, second]), omega) > 0]
            now, ahead = (
                self.interface_coefficient(first, each) / self.interface_coefficient(second, each)
                for each in (at, at * (1 + DIFFERENCE))
            )
            slopes.append(abs(ahead / now - 1) / DIFFERENCE)
        retardation = (abs(omega).min() / np.maximum(wavenumbers, abs(omega).min())) ** 2
        return np.maximum(1 / (np.concatenate(slopes).min() + retardation), 1)

    @cached_property
    def opaque(self) -> list[int]:
        """The regions that waves enter only by a thin skin, such as metals far below their plasma frequency."""
        omega, found = self.structure.window.box.grid(40, 6).ravel(), []
        for region in self.regions if self.has_surfaces else ():
            k = self.wavenumber(region, omega)
            least_decay = np.maximum(abs(omega) / SKIN_PER_RADIAN, LEAST_DECAY_PER_RADIAN * abs(k.real))
            is_uniform = not self.structure.media[region].material.graded
            if is_uniform and (abs(k.imag) > np.maximum(least_decay, 1 / THICKEST_SKIN)).all():
                found.append(region)
        return found

    @property
    def transparent(self) -> list[int]:
        """All the other regions."""
        return [region for region in self.regions if region not in self.opaque]

    def shortest(self, omega: np.ndarray) -> np.ndarray:
        """The largest wavenumber anywhere but across a skin, at each frequency."""
        bulk = [abs(self.wavenumber(region, omega)) for region in self.transparent]
        surface = [self.surface_wavenumber(pair, omega) for pair in self.interfaces]
        return np.maximum(np.max(bulk + surface, axis=0), self.film_plasmon)

    @property
    def layer_faces(self) -> list[frozenset[int]]:
        """The interfaces that run through the truncation."""
        return [pair for pair in self.interfaces if pair <= set(self.structure.reference.regions)]

    def shortest_in_layers(self, omega: np.ndarray) -> np.ndarray:
        """The same as `shortest` without the shapes, and at least the background's."""
        bulk = [abs(self.wavenumber(r, omega)) for r in self.structure.reference.regions if r in self.transparent]
        surface = [self.surface_wavenumber(pair, omega) for pair in self.layer_faces]
        return np.maximum(np.max([abs(omega), *bulk, *surface], axis=0), self.film_plasmon)

    @cached_property
    def film_plasmon(self) -> float:
        """A bound on the wavenumber of plasmons that thin layers shorten, or zero."""
        box = self.structure.window.box
        omega = np.linspace(box.left, box.right, FILM_FREQUENCIES)
        return max((guide.film_plasmon(omega) for guide in guides(self.structure)), default=0.0)

    @cached_property
    def sign_changes(self) -> bool:
        """Whether ρ changes sign across an interface in the window, as at a metal in TE or in 3D. Not in 1D."""
        omega = self.structure.window.box.grid(40, 6).ravel()
        return any(self.surface_wavenumber(pair, omega).any() for pair in self.interfaces)

    def gain(self) -> list[str]:
        """The names of the media that amplify."""
        amplifying = [r for r, (rho, eta) in self.sampled.items() if has_gain(rho, eta)]
        return list(dict.fromkeys(self.structure.media[region].name for region in amplifying))
