"""The parts of the layered exterior. exteriors/exterior.py describes the methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.truncation import Stored, Truncation
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.exterior import Exterior, FarField, IncidentWaves, SourcesOn
from fenics_resonances.exteriors.free_waves import FREE_WAVES, highest_radiated_order
from fenics_resonances.exteriors.layered.equivalence_surface import field_beyond
from fenics_resonances.exteriors.layered.half_spaces import HalfSpaces, sides_of
from fenics_resonances.exteriors.layered.sommerfeld import Sommerfeld
from fenics_resonances.exteriors.layered.stack_waves import StackWaves
from fenics_resonances.exteriors.truncations.box_pml import BoxPml
from fenics_resonances.exteriors.truncations.open_ends import OpenEnds
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.exteriors.truncations.storing import without_deficiencies
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class LayeredTruncations:
    structure: ScaledStructure

    def chosen(self, requirements: Requirements) -> Truncation:
        frame, slabs, extent = self.structure.frame, self.structure.slabs, requirements.waves.survey.extent
        assert slabs
        if isinstance(requirements.domain, LayeredBox):
            return BoxPml.chosen(requirements, requirements.domain)
        if requirements.settings.radius:
            half_side = requirements.settings.radius / frame.length - requirements.margin
            extent = np.array([np.minimum(extent[0], -half_side), np.maximum(extent[1], half_side)])
        box = LayeredBox.around(extent, requirements.margin, slabs, bool(frame.meridian))
        return OpenEnds(box) if requirements.kind == "dtn" else BoxPml.chosen(requirements, box)

    def restored(self, stored: Stored) -> Truncation:
        assert self.structure.slabs
        lower, upper, margin = (stored["domain"][key] for key in ("lower", "upper", "margin"))
        box = LayeredBox(tuple(lower), tuple(upper), margin, self.structure.slabs)
        others = {key: value for key, value in without_deficiencies(stored).items() if key != "domain"}
        return BoxPml(box, **others) if "strength" in stored else OpenEnds(box)


@dataclass(frozen=True)
class LayeredContinuation:
    structure: ScaledStructure

    def __call__(
        self,
        space: Space,
        truncation: Truncation,
        omega: complex,
        field: np.ndarray,
        points: np.ndarray,
        is_derivative: bool,
    ) -> np.ndarray:
        assert isinstance(truncation.domain, LayeredBox)
        stretch = 1 + 1j * (truncation.strength_at(omega) if isinstance(truncation, BoxPml) else 1)
        return field_beyond(self.structure, space, truncation.domain, stretch, omega, field, points, is_derivative)


@dataclass(frozen=True)
class LayeredAirPoints:
    structure: ScaledStructure
    ends: HalfSpaces

    def _sommerfeld(self, truncation: Truncation) -> Sommerfeld:
        assert isinstance(truncation.domain, LayeredBox)
        strength = truncation.stretch.numbers[-1] if truncation.stretch else 1.0
        return Sommerfeld(self.structure, self.ends.transparent[0], truncation.domain, 1 + 1j * strength)

    def points(self, space: Space, truncation: Truncation) -> np.ndarray:
        """No wave of the layers enters a carved wall, so there are none then."""
        cells = space.partition.whole
        is_carved = np.isin(self.structure.reference.region_at(cells.corners.mean(axis=1)), self.structure.wall_regions)
        if self.ends.transparent and not is_carved.any():
            sommerfeld = self._sommerfeld(truncation)
            if sommerfeld.is_reliable:
                return sommerfeld.points
        return np.empty((0, self.structure.dimension))

    def field(
        self, space: Space, sources_on: SourcesOn, omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._sommerfeld(truncation).at_points(sources_on(space), omega, space.sector)


@dataclass(frozen=True)
class LayeredFarField:
    structure: ScaledStructure
    ends: HalfSpaces
    free: FarField
    half_spaces = ("up", "down")
    reaches_all_sources = False

    @property
    def takes_all_power(self) -> bool:
        """Only a slab guides waves, and only a lossy medium or a metal absorbs them."""
        media = [self.structure.media[region] for region in self.structure.reference.regions]
        is_lossless = not any(medium.may_absorb for medium in media)
        return is_lossless and sum(not medium.is_wall for medium in media) == len(self.ends.transparent)

    def directions(self, given: np.ndarray) -> np.ndarray:
        directions = self.free.directions(given)
        self.ends.check("directions", directions)
        return directions

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        return np.isin(sides_of(directions), self.ends.transparent)

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        # The images of the sources lie twice as far as the planes.
        size = max([1, *(2 * abs(plane) for plane in self.structure.reference.planes)])
        return self.ends.direction_rule(wavenumber * size, sector)

    def highest_order(self, wavenumber: float) -> int:
        """Guided waves count too, and none is shorter than the waves of the densest slab."""
        omega = self.structure.window.box.right
        slabs = [self.structure.media[region].uniform(omega) for region in self.structure.reference.regions]
        return highest_radiated_order(wavenumber * max([1, *(np.sqrt(eta / rho).real for rho, eta in slabs if rho)]))

    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        is_vector, pieces = self.structure.physics.is_vector, list(pieces)
        amplitudes = np.zeros((len(directions), 3 if is_vector else 1), complex)
        for side in np.unique(sides_of(directions)).tolist():
            own = sides_of(directions) == side
            amplitudes[own] = self.ends.waves_from(side, omega, directions[own]).amplitudes(pieces, sector)
        return amplitudes if is_vector else amplitudes[:, 0]

    def _far_away(self, omega: np.ndarray | complex, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ρ and k, by ([frequency,] direction)."""
        far = np.where(sides_of(directions) > 0, np.inf, -np.inf)[:, None]
        rho, eta = np.moveaxis(self.structure.reference_at(far, np.asarray(omega)), 1, -1)
        return rho, np.asarray(omega)[..., None] * np.sqrt(eta / rho)

    def factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        rho, k = self._far_away(omega, directions)
        return FREE_WAVES[self.structure.dimension].far_factor(k) / rho

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        return np.multiply(*self._far_away(omega, directions)).real


@dataclass(frozen=True)
class LayeredIncidentWaves:
    structure: ScaledStructure
    ends: HalfSpaces
    free: IncidentWaves

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return self.free.emitted_power(omega)

    def direction(self, given: Sequence[float] | None) -> np.ndarray:
        """By default from above, but in 1D from the left."""
        d = self.structure.dimension
        direction = self.free.direction(given or (None if d == 1 else (0,) * (d - 1) + (-1,)))
        if not direction[-1]:
            raise InputError("direction: a wave can't come in along the layers; give it a last component")
        self.ends.check("direction", -direction)
        return direction

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        return self.free.polarisation(direction, given)

    def _lit(self, direction: np.ndarray, polarisation: np.ndarray, omega: complex) -> tuple[StackWaves, np.ndarray]:
        """The layers' waves from that direction, and the weights of their polarisations."""
        waves = self.ends.waves_from(int(sides_of(-direction)), omega, -direction[None])
        return waves, waves.incident.amplitudes @ polarisation.ravel()

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        waves, weights = self._lit(direction, polarisation, omega)
        return waves.field(weights, points, sector)

    def forward_amplitude(
        self, pieces: Sequence[Sources], omega: complex, direction: np.ndarray, polarisation: np.ndarray, sector: Sector
    ) -> complex:
        """The sum over the reflected and the transmitted beam. Their conjugates at the conjugate ω are analytic."""
        waves, weights = self._lit(direction, polarisation, np.conj(omega))
        fan = self._lit(direction, polarisation, omega)[0].fan
        last = len(self.structure.reference.planes)
        amplitude = 0j
        for side in self.ends.transparent:
            is_radiated = abs(fan.lateral[0] / omega) < abs(self.ends.index(side, omega))
            for slope, amplitudes in waves.beams.get(last if side > 0 else 0, []) if is_radiated else ():
                if side * slope.normal[0].real > 0:
                    at_origin = np.einsum("qn,qnx->x", weights, amplitudes) * slope.phases(np.zeros((1, 1)))[0]
                    amplitude += np.vdot(at_origin, self.ends.waves(side, omega, -fan).amplitudes(pieces, sector)[0])
        return amplitude


def layered_exterior(structure: ScaledStructure, free: Exterior) -> Exterior:
    """`free` is the exterior of the background without the layers."""
    ends = HalfSpaces(structure)
    return Exterior(
        truncations=LayeredTruncations(structure),
        air_points=LayeredAirPoints(structure, ends),
        far_field=LayeredFarField(structure, ends, free.far_field),
        incident=LayeredIncidentWaves(structure, ends, free.incident),
        continuation=LayeredContinuation(structure),
    )
