"""What the layers make of plane waves that come in from one half-space.

In each slab the field is a wave that goes on and one that comes back. Each is referred to the plane at which it enters
the slab, so that none grows. Amplitudes are by (polarisation, wave, component); a scalar has one of each.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fenics_resonances.exteriors.layered.slanted_waves import Fan, RingFan, SlantedWaves, Slope, WholeFan
from fenics_resonances.exteriors.layered.source_grids import SourceGrid
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.scaled.guides import Guide, guides, normal_wavenumber
from fenics_resonances.scaled.structure import ScaledStructure

# The side from which a wave comes.
ABOVE, BELOW = 1, -1
# Values of the waves that are held at a time.
BATCH = 500_000


class Beam(NamedTuple):
    """One of the two waves in a slab."""

    slope: Slope
    amplitudes: np.ndarray


def airy_sums(admittances: np.ndarray, passes: np.ndarray, at_wall: int) -> tuple[np.ndarray, np.ndarray]:
    """Of φ by (slab, β), onwards and back, by Airy's sums.

    Args:
        admittances: ρK of the open slabs, in the order of travel.
        passes: exp(iKd) across each.
        at_wall: The reflection at a wall after the last slab, or 0.
    """
    at_planes = (admittances[:-1] - admittances[1:]) / (admittances[:-1] + admittances[1:])
    reflections = np.full(passes.shape, at_wall, complex)
    echoes = np.zeros_like(at_planes)
    onwards = np.ones_like(passes)
    for j in reversed(range(len(at_planes))):
        echoes[j] = reflections[j + 1] * passes[j + 1] ** 2
        reflections[j] = (at_planes[j] + echoes[j]) / (1 + at_planes[j] * echoes[j])
    for j, (at_plane, echo) in enumerate(zip(at_planes, echoes)):
        onwards[j + 1] = onwards[j] * passes[j] * (1 + at_plane) / (1 + at_plane * echo)
    return onwards, onwards * passes * reflections


@dataclass(frozen=True)
class StackWaves:
    """For incident waves of unit amplitude at a height above the origin.

    Attributes:
        side: `ABOVE` or `BELOW`. It isn't a wall.
        stretch: Each K has the sign that decays along a coordinate that is stretched by this.
    """

    structure: ScaledStructure
    side: int
    omega: complex
    fan: Fan
    stretch: complex
    height: float = 0.0

    @property
    def _kinds(self) -> tuple[Kind, Kind]:
        return (Kind.POLAR, Kind.AXIAL) if self.structure.physics.is_vector else (Kind.SCALAR, Kind.POLAR)

    def _beams_of(self, guide: Guide) -> Iterator[list[Beam]]:
        """In each slab that they reach, in turn, for one polarisation."""
        media, planes = guide.media[:: -self.side], guide.planes[:: -self.side]
        at_wall = (-1 if guide.vanishes_at(media[-1]) else 1) if media[-1].is_wall else 0
        rho, squared = np.array([guide.coefficients(m, self.omega) for m in media if not m.is_wall]).T[..., None]
        # At exactly grazing incidence, the two waves of a slab would be one.
        normal = normal_wavenumber(squared * (1 + 1e-14), self.fan.lateral, self.stretch)
        entries = [self.height, *planes]
        exits = [*planes, entries[-1]]
        thicknesses = self.side * np.subtract(entries, exits)[: len(normal), None]
        onwards, back = airy_sums(rho * normal, np.exp(1j * normal * thicknesses), at_wall)
        for j, own in enumerate(normal):
            slopes = [Slope(-self.side * own, entries[j]), Slope(self.side * own, exits[j])]
            # E = K × H/(ωε), and the incident wave's is a unit vector.
            ratio = rho[j, 0] / rho[0, 0] / np.sqrt(squared[0, 0])
            beams = [
                Beam(slope, amplitude[self.fan.which, None] * self._directions(guide, slope, ratio))
                for slope, amplitude in zip(slopes, (onwards[j], back[j]))
            ]
            yield beams if j < len(planes) else beams[:1]

    def _directions(self, guide: Guide, slope: Slope, ratio: complex) -> np.ndarray:
        if not self.structure.physics.is_vector:
            return np.ones(1)
        across = np.cross((0, 0, 1), self.fan.bearings)
        return ratio * np.cross(self.fan.wavevectors(slope.normal), across) if guide.is_magnetic else across

    @cached_property
    def beams(self) -> dict[int, list[Beam]]:
        """By the number of the slab, in the order of travel. The last half-space has only the one that goes on."""
        count = 2 if self.structure.physics.is_vector else 1
        first = len(self.structure.reference.planes)
        own = guides(self.structure)[-count:] if self.side == ABOVE else guides(self.structure)[:count]
        return {
            first - j if self.side == ABOVE else j: [
                Beam(alike[0].slope, np.array([beam.amplitudes for beam in alike])) for alike in zip(*polarised)
            ]
            for j, polarised in enumerate(zip(*map(self._beams_of, own)))
        }

    @property
    def incident(self) -> Beam:
        return next(iter(self.beams.values()))[0]

    def _at(self, points: np.ndarray, sector: Sector, fan: Fan) -> SlantedWaves:
        meridian = self.structure.frame.meridian
        return RingFan(fan, points, meridian, sector) if meridian else WholeFan(fan, points)

    def _by_slab(self, points: np.ndarray, sector: Sector) -> Iterator[tuple[np.ndarray, SlantedWaves, list[Beam]]]:
        """Batches of the points that lie in one slab, with the waves there."""
        slabs = self.structure.reference.index_at(points)
        step = max(BATCH // len(self.fan.which), 1)
        for slab, beams in self.beams.items():
            members = np.flatnonzero(slabs == slab)
            for own in (members[start : start + step] for start in range(0, len(members), step)):
                yield own, self._at(points[own], sector, self.fan), beams

    def _with_derivatives(self, beam: Beam) -> tuple[np.ndarray, np.ndarray]:
        """Its amplitudes, and those of its gradient or curl."""
        rates = 1j * self.fan.wavevectors(beam.slope.normal)
        is_vector = self.structure.physics.is_vector
        return beam.amplitudes, np.cross(rates, beam.amplitudes) if is_vector else rates * beam.amplitudes

    def field(self, weights: np.ndarray, points: np.ndarray, sector: Sector) -> Incident:
        """The sum with weights by (polarisation, wave), at points whose coordinates are on the last axis."""
        rows = points.reshape(-1, points.shape[-1])
        fields = [np.zeros((len(rows), size), complex) for size in (self.incident.amplitudes.shape[2], rows.shape[1])]
        for own, waves, beams in self._by_slab(rows, sector):
            for beam in beams:
                for field, amplitudes, kind in zip(fields, self._with_derivatives(beam), self._kinds):
                    field[own] += waves.summed(beam.slope, np.einsum("qn,qnx->nx", weights, amplitudes), kind)
        shape = points.shape if self.structure.physics.is_vector else points.shape[:-1]
        return Incident(fields[0].reshape(*shape, 1), fields[1].reshape(*points.shape, 1))

    def amplitudes(self, pieces: Iterable[Sources], sector: Sector, column: int = 0) -> np.ndarray:
        """By (wave, component): Σ s·ψ + d·Dψ for one field's sources and each polarisation, times its direction."""
        sums = np.zeros(self.incident.amplitudes.shape[:2], complex)
        for points, *kinds in (sources.flat() for sources in pieces):
            given = {i: each[..., column].reshape(len(points), -1) for i, each in enumerate(kinds) if each is not None}
            for own, waves, beams in self._by_slab(points, sector):
                sums += self._tested(waves.tested, beams, {i: values[own] for i, values in given.items()})
        return np.einsum("qn,qnx->nx", sums, self.incident.amplitudes)

    def amplitudes_of_grids(self, grids: dict[int, SourceGrid], column: int) -> np.ndarray:
        """The same for sources that are gathered onto a grid in each slab."""
        sums = np.zeros(self.incident.amplitudes.shape[:2], complex)
        for slab in set(grids).intersection(self.beams):
            given = {i: values[..., column] for i, values in grids[slab].sources.items()}
            sums += self._tested(partial(grids[slab].tested, self.fan), self.beams[slab], given)
        return np.einsum("qn,qnx->nx", sums, self.incident.amplitudes)

    def _tested(
        self, test: Callable[..., list[np.ndarray]], beams: list[Beam], given: dict[int, np.ndarray]
    ) -> np.ndarray:
        """By (polarisation, wave), for one slab's monopoles (0) and dipoles (1), and a `SlantedWaves.tested`."""
        sums = np.zeros(self.incident.amplitudes.shape[:2], complex)
        for beam in beams:
            for i, each in zip(given, test(beam.slope, [(values, self._kinds[i]) for i, values in given.items()])):
                sums += (self._with_derivatives(beam)[i] * each).sum(axis=2)
        return sums

    def sent_back(self, amplitudes: np.ndarray, points: np.ndarray, sector: Sector) -> np.ndarray:
        """The sum of waves that leave against the incident ones, by (point, component)."""
        slope = Slope(-self.incident.slope.normal, self.height)
        return self._at(points, sector, -self.fan).summed(slope, amplitudes, self._kinds[0])
