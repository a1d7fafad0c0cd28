"""The uniform exterior of scalar waves. exteriors/exterior.py describes the methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.special

from fenics_resonances.assembly.truncation import Stored, Truncation
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.exterior import Exterior, FarField, Radiation, SourcesOn
from fenics_resonances.exteriors.free_waves import FREE_WAVES, FreeWaves, highest_radiated_order
from fenics_resonances.exteriors.plane_waves import PlaneWaves, RingWaves, WholeWaves
from fenics_resonances.exteriors.truncations.dtn import DtN
from fenics_resonances.exteriors.truncations.enclosure import Enclosure
from fenics_resonances.exteriors.truncations.radial_pml import RadialPml
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.exteriors.truncations.storing import without_deficiencies
from fenics_resonances.exteriors.uniform.radial_sums import DirectSum, sum_outside_unit_ball
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Incident, Sources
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
class UniformTruncations:
    structure: ScaledStructure

    def chosen(self, requirements: Requirements) -> Truncation:
        supplied = requirements.domain and requirements.domain.reach
        if supplied and requirements.waves.survey.is_cavity:
            return Enclosure(supplied)
        given = requirements.settings.radius and requirements.settings.radius / self.structure.frame.length
        radius = supplied or given or max(1 + requirements.margin, requirements.least_radius)
        return (DtN if requirements.kind == "dtn" else RadialPml).chosen(requirements, radius)

    def restored(self, stored: Stored) -> Truncation:
        if "enclosure" in stored:
            return Enclosure(stored["enclosure"])
        return DtN.from_stored(stored) if "harmonics" in stored else RadialPml(**without_deficiencies(stored))


@dataclass(frozen=True)
class UniformGreenFunction:
    structure: ScaledStructure
    is_integrable = True

    @property
    def _waves(self) -> FreeWaves:
        return FREE_WAVES[self.structure.dimension]

    def between(self, omega: complex, targets: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offsets = points - targets
        r = np.sqrt(np.einsum("px,px->p", offsets, offsets))
        return self._waves.green(omega, r), (self._waves.green_slope(omega, r) / r)[:, None] * offsets

    def radiation(self, omega: np.ndarray, targets: np.ndarray, evaluations: float) -> Radiation:
        longest = np.linalg.norm(targets, axis=1).max(initial=0) + REACH_OF_SOURCES
        return DirectSum(self._waves, omega, longest, evaluations)


@dataclass(frozen=True)
class UniformAirPoints:
    structure: ScaledStructure

    @property
    def _waves(self) -> FreeWaves:
        return FREE_WAVES[self.structure.dimension]

    def points(self, space: Space, truncation: Truncation) -> np.ndarray:
        if truncation.is_closed:
            return np.empty((0, self.structure.dimension))
        # Multiples of an irrational number spread evenly, in no step with the directions.
        across = INNERMOST + (OUTERMOST - INNERMOST) * (np.arange(AIR_POINTS) * 2**0.5 % 1)
        return (
            self.structure.frame.folded(self._waves.spread_directions(AIR_POINTS))
            * (1 + (truncation.domain.reach - 1) * across)[:, None]
        )

    def field(
        self, space: Space, sources_on: SourcesOn, omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        points = self.points(space, truncation)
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


@dataclass(frozen=True)
class UniformFarField:
    structure: ScaledStructure
    half_spaces = ()
    takes_all_power = True
    reaches_all_sources = True

    @property
    def _waves(self) -> FreeWaves:
        return FREE_WAVES[self.structure.dimension]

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

    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        """∫ exp(-iωx̂·y)(s - iωx̂·d) dy."""
        amplitudes = np.zeros(len(directions), complex)
        transform = partial(plane_waves_of(self.structure, sector).transform, omega, directions)
        for points, monopoles, dipoles in (sources.flat() for sources in pieces):
            if monopoles is not None:
                amplitudes += transform(points, monopoles, Kind.SCALAR)[:, 0]
            if dipoles is not None:
                amplitudes -= 1j * omega * (directions * transform(points, dipoles[..., 0], Kind.POLAR)).sum(axis=1)
        return amplitudes

    def factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        return np.multiply.outer(self._waves.far_factor(omega), np.ones(len(directions)))

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        return np.multiply.outer(omega, np.ones(len(directions)))


@dataclass(frozen=True)
class UniformIncidentWaves:
    structure: ScaledStructure
    far_field: FarField

    @property
    def _waves(self) -> FreeWaves:
        return FREE_WAVES[self.structure.dimension]

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return self._waves.emitted_power(omega)

    def direction(self, given: Sequence[float] | None) -> np.ndarray:
        d = self.structure.dimension
        direction = np.array(given or np.eye(d)[0])
        if direction.shape != (d,) or not direction.any():
            raise InputError(f"direction: needs {d} components, not all zero")
        return direction / np.linalg.norm(direction)

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        if given is not None:
            raise InputError('source: only light in 3D, with physics = "maxwell", has a polarisation or a moment')
        return np.ones(())

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        wave = partial(
            plane_waves_of(self.structure, sector).wave, omega, direction, points.reshape(-1, points.shape[-1])
        )
        values = wave(polarisation[None], Kind.SCALAR)
        gradients = wave(1j * omega * polarisation * direction, Kind.POLAR)
        return Incident(values.reshape(*points.shape[:-1], 1), gradients.reshape(*points.shape, 1))

    def forward_amplitude(
        self, pieces: Sequence[Sources], omega: complex, direction: np.ndarray, polarisation: np.ndarray, sector: Sector
    ) -> complex:
        return complex(np.vdot(polarisation, self.far_field.amplitudes(pieces, omega, direction[None], sector)[0]))


def plane_waves_of(structure: ScaledStructure, sector: Sector) -> PlaneWaves:
    """Round an axis, only their part in the sector."""
    meridian = structure.frame.meridian
    return RingWaves(meridian, sector) if meridian else WholeWaves()


def uniform_exterior(structure: ScaledStructure) -> Exterior:
    far_field = UniformFarField(structure)
    return Exterior(
        truncations=UniformTruncations(structure),
        air_points=UniformAirPoints(structure),
        far_field=far_field,
        incident=UniformIncidentWaves(structure, far_field),
        green_function=UniformGreenFunction(structure),
    )
