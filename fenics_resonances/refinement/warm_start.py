"""What a run hands on to that of the same structure at a nearby Bloch vector."""

from dataclasses import dataclass, field, replace

import numpy as np

from fenics_resonances.assembly.operator import Matrices
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.refinement.outcome import Outcome, gather_from_sectors

# A sector's sign under each mirror. Its branch says nothing of another Bloch vector, whose thresholds differ.
Parities = tuple[int, ...]


@dataclass(frozen=True)
class WarmStart:
    """A mesh with no PML, all that is assembled on its cells, and where the last run's modes were.

    Attributes:
        spaces, matrices: By degree. Each run adds those that it is the first to need.
        omega: The last run's eigenvalues.
        lower_degrees: The lower of the two degrees that it compared last.
    """

    partition: Partition
    spaces: dict[int, Space] = field(default_factory=dict)
    matrices: dict[int, Matrices] = field(default_factory=dict)
    omega: dict[Parities, list[complex]] = field(default_factory=dict)
    lower_degrees: dict[Parities, int] = field(default_factory=dict)

    def with_modes_of(self, outcome: Outcome) -> "WarmStart":
        """The same mesh after another run. Collective."""
        omega: dict[Parities, list[complex]] = {}
        for sector, values in gather_from_sectors(outcome, lambda part: [(part.sector, part.level.omega)]):
            omega.setdefault(sector.parities, []).extend(values.tolist())
        degrees: dict[Parities, int] = {}
        for summary in outcome.summaries:
            parities = summary.sector.parities
            degrees[parities] = max(degrees.get(parities, 0), summary.compared_with)
        return replace(self, omega=omega, lower_degrees=degrees)

    def expected(self, sector: Sector) -> np.ndarray:
        """The frequencies near which a sector is likely to have modes."""
        return np.array(self.omega.get(sector.parities, []), complex)

    def first_degree(self, sector: Sector, degrees: list[int]) -> int:
        """The second of a sequence if the last run found the first too poor to compare with, and otherwise the first.

        No more are skipped, or one hard Bloch vector would raise the degree of all that follow. Nor is any in 3D, where
        a needless degree costs far more than the lowest.
        """
        may_skip = len(degrees) > 2 and self.partition.whole.dimension < 3
        if may_skip and self.lower_degrees.get(sector.parities, 0) > degrees[0]:
            return degrees[1]
        return degrees[0]
