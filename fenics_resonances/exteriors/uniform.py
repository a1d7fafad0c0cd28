"""A uniform, lossless background with ρ = η = 1. `Exterior` describes the methods."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.special

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.dtn import DtN
from fenics_resonances.exteriors.enclosure import Enclosure
from fenics_resonances.exteriors.exterior import Demand, Radiation
from fenics_resonances.exteriors.free_waves import FREE_WAVES, FreeWaves, highest_radiated_order
from fenics_resonances.exteriors.plane_waves import PlaneWaves, RingWaves, WholeWaves
from fenics_resonances.exteriors.pml import RadialPml
from fenics_resonances.exteriors.radial_sums import DirectSum, sum_outside_unit_ball
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.geometries.domains import reach
from fenics_resonances.scaled.structure import ScaledStructure

# The sample points lie across this part of the ring: away from the sources, and inside the mesh.
AIR_POINTS, INNERMOST, OUTERMOST = 12, 0.6, 0.95
# No source is further from the centre than this.
REACH_OF_SOURCES = 1.1
# A rule round an axis has so many polar angles beyond those that the orders of the far field need.
SPARE_DIRECTIONS = 4
# Round an axis, the kernel has orders up to ω, and beyond that falls by the points' radius with each. The rule follows
# it down by e to this power, and takes no point to be nearer than this.
KERNEL_DECAY, NEAREST_POINT = 8, 1.01


@dataclass(frozen=True)
class Uniform:
    structure: ScaledStructure
    is_uniform = only_radiates = True

    @property
    def _waves(self) -> FreeWaves:
        return FREE_WAVES[self.structure.dimension]

    def truncation(self, demand: Demand) -> Truncation:
        supplied = demand.domain and reach(demand.domain)
        if supplied and demand.waves.survey.is_cavity:
            return Enclosure(supplied)
        given = demand.settings.radius and demand.settings.radius / self.structure.frame.length
        radius = supplied or given or max(1 + demand.margin, demand.least_radius)
        return (DtN if demand.kind == "dtn" else RadialPml).chosen(demand, radius)

    def stored_truncation(self, stored: dict[str, Any]) -> Truncation:
        if "enclosure" in stored:
            return Enclosure(stored["enclosure"])
        return DtN.from_stored(stored) if "harmonics" in stored else RadialPml(**stored)

    def green_function(self, omega: complex, targets: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offsets = points - targets
        r = np.sqrt(np.einsum("px,px->p", offsets, offsets))
        return self._waves.green(omega, r), (self._waves.green_slope(omega, r) / r)[:, None] * offsets

    def radiation(self, omega: np.ndarray, targets: np.ndarray, evaluations: float) -> Radiation:
        longest = np.linalg.norm(targets, axis=1).max(initial=0) + REACH_OF_SOURCES
        return DirectSum(self._waves, omega, longest, evaluations)

    def sample_points(self, space: Space, truncation: Truncation) -> np.ndarray:
        if isinstance(truncation, Enclosure):
            return np.empty((0, self.structure.dimension))
        # Multiples of an irrational number spread evenly, in no step with the directions.
        across = INNERMOST + (OUTERMOST - INNERMOST) * (np.arange(AIR_POINTS) * 2**0.5 % 1)
        return (
            self.structure.frame.folded(self._waves.spread_directions(AIR_POINTS))
            * (1 + (reach(truncation.domain) - 1) * across)[:, None]
        )

    def at_sample_points(
        self, space: Space, sources_on: Callable[[Space], Iterable[Sources]], omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        points = self.sample_points(space, truncation)
        nearest = max(np.linalg.norm(points, axis=1).min(), NEAREST_POINT)
        wavenumber = abs(omega).max()
        decay = (nearest - 1) * np.sqrt(max((space.sector.order / nearest) ** 2 - wavenumber**2, 0))
        if decay <= KERNEL_DECAY:
            return self._summed(sources_on(space.resolving(wavenumber + KERNEL_DECAY / np.log(nearest))), omega, points)
        # A wave of high order can't tunnel that far, so K u is nothing there, and only the sources' strength is needed.
        field, strength = self._summed(sources_on(space), omega, points)
        return np.zeros_like(field), strength

    def _summed(
        self, pieces: Iterable[Sources], omega: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return sum_outside_unit_ball(self._waves, pieces, omega, points)

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return self._waves.emitted_power(omega)

    def incidence(self, given: Sequence[float] | None) -> np.ndarray:
        d = self.structure.dimension
        direction = np.array(given or np.eye(d)[0])
        if direction.shape != (d,) or not direction.any():
            raise InputError(f"direction: needs {d} components, not all zero")
        return direction / np.linalg.norm(direction)

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        if given is not None:
            raise InputError('source: only light in 3D, with physics = "maxwell", has a polarisation or a moment')
        return np.ones(())

    def _plane_waves(self, sector: Sector) -> PlaneWaves:
        return RingWaves(meridian, sector) if (meridian := self.structure.frame.meridian) else WholeWaves()

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        wave = partial(self._plane_waves(sector).wave, omega, direction, points.reshape(-1, points.shape[-1]))
        values = wave(polarisation[None], Kind.SCALAR)
        gradients = wave(1j * omega * polarisation * direction, Kind.POLAR)
        return Incident(values.reshape(*points.shape[:-1], 1), gradients.reshape(*points.shape, 1))

    def shadow(
        self, pieces: Sequence[Sources], omega: complex, direction: np.ndarray, polarisation: np.ndarray, sector: Sector
    ) -> complex:
        return complex(np.vdot(polarisation, self.far_amplitudes(pieces, omega, direction[None], sector)[0]))

    def directions(self, given: np.ndarray) -> np.ndarray:
        vectors = self._waves.vectors(given)
        fits = vectors.shape[-1:] == (self._waves.dimension,)
        if not (fits and np.isfinite(vectors).all() and vectors.any(axis=-1).all()):
            raise InputError("directions: give ±1 in 1D, angles in radians in 2D, and vectors that aren't zero in 3D")
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        return np.ones(directions.shape[:-1], bool)

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        if not (meridian := self.structure.frame.meridian):
            return self._waves.direction_rule(wavenumber)
        # The intensity is sin²⁽ᵐ⁻¹⁾θ times a polynomial in cos θ, which Gegenbauer's rule integrates.
        power = max(sector.order - 1, 0)
        count = max(highest_radiated_order(wavenumber) - sector.order, 0) + SPARE_DIRECTIONS
        heights, weights = scipy.special.roots_gegenbauer(count + count % 2, power + 0.5)
        azimuths, arcs = sector.azimuth_rule()
        in_plane = np.column_stack([np.sqrt(1 - heights**2), heights])
        directions = meridian.to_space(in_plane[:, None], azimuths).reshape(-1, 3)
        return directions, np.outer(weights / (1 - heights**2) ** power, arcs).ravel()

    def highest_order(self, wavenumber: float) -> int:
        return highest_radiated_order(wavenumber)

    def far_amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        """∫ exp(-iωx̂·y)(s - iωx̂·d) dy."""
        amplitudes = np.zeros(len(directions), complex)
        transform = partial(self._plane_waves(sector).transform, omega, directions)
        for points, monopoles, dipoles in (sources.flat() for sources in pieces):
            if monopoles is not None:
                amplitudes += transform(points, monopoles, Kind.SCALAR)[:, 0]
            if dipoles is not None:
                amplitudes -= 1j * omega * (directions * transform(points, dipoles[..., 0], Kind.POLAR)).sum(axis=1)
        return amplitudes

    def far_factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        return np.multiply.outer(self._waves.far_factor(omega), np.ones(len(directions)))

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        return np.multiply.outer(omega, np.ones(len(directions)))
