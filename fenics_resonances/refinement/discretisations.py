"""What the sectors on one mesh share, so that nothing is assembled or analysed twice."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from fenics_resonances.assembly.operator import Matrices
from fenics_resonances.assembly.truncation import Boundary, Truncation
from fenics_resonances.eigensolvers.factorisation import Analyses, Factorisations
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import in_step
from fenics_resonances.scatterer import Scatterer

# An analysis holds its last factors. Between sectors, those of one degree may take this share of the spare memory.
SHARE_OF_EACH_DEGREE = 0.1


class Discretisations:
    """For each degree: the space, the matrices, and the analyses of their pattern.

    Use it in a `with` block. All of it is collective.

    Args:
        spare_bytes: By degree, what each rank may spend on keeping factorisations.
        is_shared: Whether more than one sector will come. If not, a degree's matrices go as soon as it is done.
    """

    def __init__(
        self,
        scatterer: Scatterer,
        partition: Partition,
        truncation: Truncation,
        spare_bytes: dict[int, float],
        is_shared: bool,
    ) -> None:
        self.scatterer, self.truncation = scatterer, truncation
        self._partition, self._spare_bytes, self._is_shared = partition, spare_bytes, is_shared
        self._is_solid = partition.whole.dimension == 3
        self._spaces: dict[int, Space] = {}
        self._matrices: dict[tuple[int, int], Matrices] = {}
        self._analyses: dict[int, Analyses] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        self._matrices.clear()
        while self._analyses and in_step(self._partition.comm, failure):
            self._analyses.popitem()[1].destroy()

    def space(self, degree: int) -> Space:
        if degree not in self._spaces:
            self._spaces[degree] = self.scatterer.space(self._partition, degree)
        return self._spaces[degree]

    def operator(self, degree: int, sector: Sector) -> tuple[Space, Operator, Boundary]:
        space, truncation = self.space(degree), self.truncation.on_branch(sector.branch)
        kept = self._matrices.get((degree, sector.branch))
        if self._is_solid and not kept:
            # The highest degree sets the run's memory. The lower ones cost little beside it, if they are needed again.
            self._matrices = {key: each for key, each in self._matrices.items() if key[0] >= degree}
        matrices = kept or self.scatterer.matrices(space, truncation, self._is_shared)
        if self._is_shared:
            self._matrices[degree, sector.branch] = matrices
        return space.in_sector(sector), *matrices.operator(sector)

    @contextmanager
    def factorisations(self, degree: int, operator: Operator) -> Iterator[Factorisations]:
        """With the last sector's analyses, if its pattern was the same. They are kept while there is memory."""
        if degree in self._analyses:
            self._analyses[degree].adapt_to(operator)
        else:
            self._analyses[degree] = Analyses(operator)
        analyses, budget = self._analyses[degree], self._spare_bytes[degree]
        with Factorisations(operator, budget, analyses) as inverses:
            yield inverses
        # The sectors of a solid differ in their parities, and so in their patterns.
        if self._is_solid or not self._is_shared:
            self._analyses.pop(degree).destroy()
        elif analyses.idle_bytes > SHARE_OF_EACH_DEGREE * budget:
            analyses.destroy_idle()
