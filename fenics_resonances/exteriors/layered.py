"""A background of layers. `Exterior` describes the methods."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.box_pml import BoxPml
from fenics_resonances.exteriors.equivalence_surface import field_beyond
from fenics_resonances.exteriors.exterior import Demand
from fenics_resonances.exteriors.free_waves import FREE_WAVES, highest_radiated_order
from fenics_resonances.exteriors.half_spaces import HalfSpaces, sides_of
from fenics_resonances.exteriors.open_ends import OpenEnds
from fenics_resonances.exteriors.sommerfeld import Sommerfeld
from fenics_resonances.exteriors.stack_waves import StackWaves
from fenics_resonances.exteriors.uniform import Uniform
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class Layered:
    """`free` is the background without the layers."""

    structure: ScaledStructure
    free: Uniform
    is_uniform = False

    @cached_property
    def _ends(self) -> HalfSpaces:
        return HalfSpaces(self.structure)

    def truncation(self, demand: Demand) -> Truncation:
        frame, slabs, extent = self.structure.frame, self.structure.slabs, demand.waves.survey.extent
        assert slabs
        if isinstance(demand.domain, LayeredBox):
            return BoxPml.chosen(demand, demand.domain)
        if demand.settings.radius:
            half_side = demand.settings.radius / frame.length - demand.margin
            extent = np.array([np.minimum(extent[0], -half_side), np.maximum(extent[1], half_side)])
        box = LayeredBox.around(extent, demand.margin, slabs, bool(frame.meridian))
        return OpenEnds(box) if demand.kind == "dtn" else BoxPml.chosen(demand, box)

    def stored_truncation(self, stored: dict[str, Any]) -> Truncation:
        assert self.structure.slabs
        lower, upper, margin = (stored["domain"][key] for key in ("lower", "upper", "margin"))
        box = LayeredBox(tuple(lower), tuple(upper), margin, self.structure.slabs)
        others = {key: value for key, value in stored.items() if key != "domain"}
        return BoxPml(box, **others) if "strength" in stored else OpenEnds(box)

    def green_function(self, *_: object) -> NoReturn:
        raise InputError(
            "layers: with layers, K(ω)u and the L² indicators aren't offered; mode.evaluate gives the field anywhere"
        )

    radiation = green_function

    def field_beyond(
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

    def _sommerfeld(self, truncation: Truncation) -> Sommerfeld:
        assert isinstance(truncation.domain, LayeredBox)
        strength = truncation.stretch.numbers[-1] if truncation.stretch else 1.0
        return Sommerfeld(self.structure, self._ends.transparent[0], truncation.domain, 1 + 1j * strength)

    def sample_points(self, space: Space, truncation: Truncation) -> np.ndarray:
        """No wave of the layers enters a carved wall, so there are none then."""
        cells = space.partition.whole
        is_carved = np.isin(self.structure.reference.region_at(cells.corners.mean(axis=1)), self.structure.wall_regions)
        if self._ends.transparent and not is_carved.any():
            sommerfeld = self._sommerfeld(truncation)
            if sommerfeld.is_reliable:
                return sommerfeld.points
        return np.empty((0, self.structure.dimension))

    def at_sample_points(
        self, space: Space, sources_on: Callable[[Space], Iterable[Sources]], omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._sommerfeld(truncation).at_points(sources_on(space), omega, space.sector)

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return self.free.emitted_power(omega)

    @property
    def only_radiates(self) -> bool:
        """Only a slab guides waves, and only a lossy medium or a metal absorbs them."""
        media = [self.structure.media[region] for region in self.structure.reference.regions]
        is_lossless = not any(medium.may_absorb for medium in media)
        return is_lossless and sum(not medium.is_wall for medium in media) == len(self._ends.transparent)

    def incidence(self, given: Sequence[float] | None) -> np.ndarray:
        """By default from above, but in 1D from the left."""
        d = self.structure.dimension
        direction = self.free.incidence(given or (None if d == 1 else (0,) * (d - 1) + (-1,)))
        if not direction[-1]:
            raise InputError("direction: a wave can't come in along the layers; give it a last component")
        self._ends.check("direction", -direction)
        return direction

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        return self.free.polarisation(direction, given)

    def _lit(self, direction: np.ndarray, polarisation: np.ndarray, omega: complex) -> tuple[StackWaves, np.ndarray]:
        """The layers' waves from that direction, and the weights of their polarisations."""
        waves = self._ends.waves_from(int(sides_of(-direction)), omega, -direction[None])
        return waves, waves.incident.amplitudes @ polarisation.ravel()

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        waves, weights = self._lit(direction, polarisation, omega)
        return waves.field(weights, points, sector)

    def shadow(
        self, pieces: Sequence[Sources], omega: complex, direction: np.ndarray, polarisation: np.ndarray, sector: Sector
    ) -> complex:
        """The sum over the reflected and the transmitted beam. Their conjugates at the conjugate ω are analytic."""
        waves, weights = self._lit(direction, polarisation, np.conj(omega))
        fan = self._lit(direction, polarisation, omega)[0].fan
        last = len(self.structure.reference.planes)
        amplitude = 0j
        for side in self._ends.transparent:
            is_radiated = abs(fan.lateral[0] / omega) < abs(self._ends.index(side, omega))
            for slope, amplitudes in waves.beams.get(last if side > 0 else 0, []) if is_radiated else ():
                if side * slope.normal[0].real > 0:
                    at_origin = np.einsum("qn,qnx->x", weights, amplitudes) * slope.phases(np.zeros((1, 1)))[0]
                    amplitude += np.vdot(at_origin, self._ends.waves(side, omega, -fan).amplitudes(pieces, sector)[0])
        return amplitude

    def directions(self, given: np.ndarray) -> np.ndarray:
        directions = self.free.directions(given)
        self._ends.check("directions", directions)
        return directions

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        return np.isin(sides_of(directions), self._ends.transparent)

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        # The images of the sources lie twice as far as the planes.
        size = max([1, *(2 * abs(plane) for plane in self.structure.reference.planes)])
        return self._ends.direction_rule(wavenumber * size, sector)

    def highest_order(self, wavenumber: float) -> int:
        """Guided waves count too, and none is shorter than the waves of the densest slab."""
        omega = self.structure.window.box.right
        slabs = [self.structure.media[region].uniform(omega) for region in self.structure.reference.regions]
        return highest_radiated_order(wavenumber * max([1, *(np.sqrt(eta / rho).real for rho, eta in slabs if rho)]))

    def far_amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        is_vector, pieces = self.structure.physics.is_vector, list(pieces)
        amplitudes = np.zeros((len(directions), 3 if is_vector else 1), complex)
        for side in np.unique(sides_of(directions)).tolist():
            own = sides_of(directions) == side
            amplitudes[own] = self._ends.waves_from(side, omega, directions[own]).amplitudes(pieces, sector)
        return amplitudes if is_vector else amplitudes[:, 0]

    def _far_away(self, omega: np.ndarray | complex, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ρ and k, by ([frequency,] direction)."""
        far = np.where(sides_of(directions) > 0, np.inf, -np.inf)[:, None]
        rho, eta = np.moveaxis(self.structure.reference_at(far, np.asarray(omega)), 1, -1)
        return rho, np.asarray(omega)[..., None] * np.sqrt(eta / rho)

    def far_factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        rho, k = self._far_away(omega, directions)
        return FREE_WAVES[self.structure.dimension].far_factor(k) / rho

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        return np.multiply(*self._far_away(omega, directions)).real
