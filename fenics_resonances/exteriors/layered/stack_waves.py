"""What the layers make of plane waves that come in from one half-space.

Amplitudes are by (polarisation, wave, component). A scalar has one polarisation and one component.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fenics_resonances.exteriors.layered.angular_spectrum import (
    AngularSpectrum,
    Propagator,
    RingWavesAtPoints,
    WavesAtPoints,
    WaveTests,
    WholeWavesAtPoints,
)
from fenics_resonances.exteriors.layered.polarisations import (
    Polarisation,
    SourceType,
    WithDerivative,
    by_source_type,
    polarisation_of,
)
from fenics_resonances.exteriors.layered.slab_waves import ABOVE, SlabWaves
from fenics_resonances.exteriors.layered.source_grids import SourceGrid, WavesOnGrid
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.scaled.guides import Guide, guides
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.transfer import normal_wavenumber

# So many values of the waves are held at a time.
BATCH = 500_000
# k² is raised by this share. At exactly grazing incidence, the two waves of a slab would be one.
OFF_GRAZING = 1e-14


class PartialWaves(NamedTuple):
    """The plane waves that cross one slab upwards, or those that cross it downwards."""

    propagator: Propagator
    amplitudes: np.ndarray


@dataclass(frozen=True)
class StackWaves:
    """The layers' field ψ for each incident wave of an angular spectrum, in each polarisation.

    Attributes:
        side: That from which they come, `ABOVE` or `BELOW`. It isn't a wall.
        stretch: Each K has the sign that decays along a coordinate that is stretched by this.
        height: The incident waves have the amplitude 1 this far above the origin.
    """

    structure: ScaledStructure
    side: int
    omega: complex
    spectrum: AngularSpectrum
    stretch: complex
    height: float = 0.0

    @cached_property
    def _guides(self) -> list[Guide]:
        """The guides that the waves enter: one for each polarisation."""
        every = guides(self.structure)
        outermost = every[-1] if self.side == ABOVE else every[0]
        return [guide for guide in every if guide.planes == outermost.planes]

    @cached_property
    def _polarisation(self) -> Polarisation:
        """The first one, for what they all share."""
        return polarisation_of(self._guides[0])

    def normal_wavenumbers(self, guide: Guide, squared: np.ndarray) -> np.ndarray:
        """K by (slab, β), from k² of each of a guide's slabs."""
        raised = squared[:, None] * (1 + OFF_GRAZING)
        return normal_wavenumber(raised, self.spectrum.lateral, self.stretch)

    def _polarised(self, guide: Guide) -> list[list[PartialWaves]]:
        """For one polarisation, the onward and the returning waves of each slab in the order of travel."""
        rho, squared = guide.slab_coefficients(self.omega)
        normal = self.normal_wavenumbers(guide, squared)
        first = len(guide.planes) if self.side == ABOVE else 0
        waves = SlabWaves.launched(guide, rho, normal, first, self.height, -self.side)
        # E = K × H/(ωε), and the incident wave's is a unit vector.
        impedances = rho / rho[first] / np.sqrt(squared[first])
        polarisation = polarisation_of(guide)

        def partial_waves(slab: int, towards: int, height: float, scalars: np.ndarray) -> PartialWaves:
            propagator = Propagator(towards * normal[slab], height)
            wavevectors = self.spectrum.wavevectors(propagator.normal)
            fields = polarisation.plane_wave(self.spectrum.bearings, wavevectors, impedances[slab])
            return PartialWaves(propagator, scalars[self.spectrum.lateral_index, None] * fields)

        by_slab = []
        for step, slab in enumerate(waves.slabs):
            onward = partial_waves(slab, -self.side, waves.entries[step], waves.onward[step])
            returning = partial_waves(slab, self.side, waves.exits[step], waves.returning[step])
            by_slab.append([onward, returning])
        if not waves.ends_at_wall:
            by_slab[-1].pop()
        return by_slab

    @cached_property
    def by_slab(self) -> dict[int, list[PartialWaves]]:
        """The onward and the returning waves by the slab's number, in the order of travel.

        The last half-space has only the onward ones.
        """
        polarised = [self._polarised(guide) for guide in self._guides]
        first = len(self.structure.reference.planes) if self.side == ABOVE else 0
        by_slab = {}
        for step, in_slab in enumerate(zip(*polarised)):
            merged = []
            for alike in zip(*in_slab):
                amplitudes = np.array([waves.amplitudes for waves in alike])
                merged.append(PartialWaves(alike[0].propagator, amplitudes))
            by_slab[first - self.side * step] = merged
        return by_slab

    @property
    def incident(self) -> PartialWaves:
        """The onward waves of the first slab."""
        return next(iter(self.by_slab.values()))[0]

    def _at(self, points: np.ndarray, sector: Sector, spectrum: AngularSpectrum) -> WavesAtPoints:
        if meridian := self.structure.frame.meridian:
            return RingWavesAtPoints(spectrum, points, meridian, sector)
        return WholeWavesAtPoints(spectrum, points)

    def _batches(self, points: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each slab that the waves reach, with the numbers of its points in batches."""
        slabs = self.structure.reference.index_at(points)
        step = max(BATCH // len(self.spectrum.bearings), 1)
        for slab in self.by_slab:
            members = np.flatnonzero(slabs == slab)
            for start in range(0, len(members), step):
                yield slab, members[start : start + step]

    def _with_derivative(self, waves: PartialWaves) -> WithDerivative[np.ndarray]:
        """Their amplitudes, and those of their gradient or curl."""
        wavevectors = self.spectrum.wavevectors(waves.propagator.normal)
        derivative = self._polarisation.derivative(wavevectors, waves.amplitudes)
        return WithDerivative(waves.amplitudes, derivative)

    def field(self, weights: np.ndarray, points: np.ndarray, sector: Sector) -> Incident:
        """A weighted sum of the fields ψ.

        Args:
            weights: By (polarisation, wave).
            points: With their coordinates on the last axis.
            sector: Only the part in this one is given.
        """
        rows = points.reshape(-1, points.shape[-1])
        components = self.incident.amplitudes.shape[2]
        sums = WithDerivative(np.zeros((len(rows), components), complex), np.zeros(rows.shape, complex))
        for slab, batch in self._batches(rows):
            at_points = self._at(rows[batch], sector, self.spectrum)
            for waves in self.by_slab[slab]:
                parts = zip(sums, self._with_derivative(waves), self._polarisation.kinds)
                for total, amplitudes, kind in parts:
                    weighted = np.einsum("qn,qnx->nx", weights, amplitudes)
                    total[batch] += at_points.summed(waves.propagator, weighted, kind)
        values = self.as_field(sums.field.reshape(*points.shape[:-1], components), axis=-1)
        return Incident(values[..., None], sums.derivative.reshape(*points.shape, 1))

    def as_field(self, values: np.ndarray, axis: int) -> np.ndarray:
        """Values as the rest of the program has them: a scalar's lose their axis of components."""
        return values if self._guides[0].is_vector else values.squeeze(axis)

    def amplitudes(self, pieces: Iterable[Sources], sector: Sector, column: int = 0) -> np.ndarray:
        """Σ s·ψ + d·Dψ for each polarisation, times the incident wave's unit amplitude.

        Args:
            pieces: The monopoles s and the dipoles d.
            sector: That of their fields.
            column: The field whose sources count.

        Returns:
            The sum over the polarisations, by (wave, component).
        """
        sums = np.zeros(self.incident.amplitudes.shape[:2], complex)
        for sources in pieces:
            points, monopoles, dipoles = sources.flat()
            given = {}
            for source_type, values in by_source_type(monopoles, dipoles).items():
                given[source_type] = values[..., column].reshape(len(points), -1)
            for slab, batch in self._batches(points):
                at_points = self._at(points[batch], sector, self.spectrum)
                own = {source_type: values[batch] for source_type, values in given.items()}
                sums += self._tested(at_points, slab, own)
        return np.einsum("qn,qnx->nx", sums, self.incident.amplitudes)

    def amplitudes_of_grids(self, grids: dict[int, SourceGrid], column: int) -> np.ndarray:
        """The `amplitudes` of sources that are gathered onto a grid in each slab."""
        sums = np.zeros(self.incident.amplitudes.shape[:2], complex)
        for slab in set(grids).intersection(self.by_slab):
            grid = grids[slab]
            own = {key: values[..., column] for key, values in grid.sources.items()}
            sums += self._tested(WavesOnGrid(self.spectrum, grid), slab, own)
        return np.einsum("qn,qnx->nx", sums, self.incident.amplitudes)

    def _tested(self, tests: WaveTests, slab: int, sources: dict[SourceType, np.ndarray]) -> np.ndarray:
        """Σ s·ψ + d·Dψ by (polarisation, wave), for sources in one slab."""
        with_kinds = []
        for source_type, values in sources.items():
            with_kinds.append((values, source_type.coupled(self._polarisation.kinds)))
        sums = np.zeros(self.incident.amplitudes.shape[:2], complex)
        for waves in self.by_slab[slab]:
            amplitudes = self._with_derivative(waves)
            for source_type, tested in zip(sources, tests.tested(waves.propagator, with_kinds)):
                sums += (source_type.coupled(amplitudes) * tested).sum(axis=2)
        return sums

    def sent_back(self, amplitudes: np.ndarray, points: np.ndarray, sector: Sector) -> np.ndarray:
        """The sum of plane waves that leave against the incident ones, by (point, component).

        Args:
            amplitudes: By (wave, component), at the incident waves' height.
            points: Rows in the half-space from which those come.
            sector: Only the part in this one is given.
        """
        propagator = Propagator(-self.incident.propagator.normal, self.height)
        at_points = self._at(points, sector, self.spectrum.reversed())
        return at_points.summed(propagator, amplitudes, self._polarisation.kinds.field)
