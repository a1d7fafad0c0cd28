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
from fenics_resonances.refinement.thresholds import Findings
from fenics_resonances.refinement.warm_start import Parities, WarmStart
from fenics_resonances.scatterer import Scatterer

# An analysis holds its last factors. Between sectors, those of one degree may take this share of the spare memory.
SHARE_OF_EACH_DEGREE = 0.1


class Discretisations:
    """For each degree: the space, the matrices, and the analyses of their pattern.

    Use it in a `with` block. All its methods are collective.

    Args:
        spare_bytes: By degree, what each rank may spend on keeping factorisations.
        is_shared: Whether more than one sector will come. If not, a degree's matrices go as soon as it is done.
        start: It has the spaces and the cells' matrices of earlier runs on this mesh, and keeps any new ones.
    """

    def __init__(
        self,
        scatterer: Scatterer,
        partition: Partition,
        truncation: Truncation,
        spare_bytes: dict[int, float],
        is_shared: bool,
        start: WarmStart | None = None,
    ) -> None:
        self._scatterer = scatterer
        self._partition = partition
        self._truncation = truncation
        self._spare_bytes = spare_bytes
        self._is_shared = is_shared
        self._is_solid = partition.whole.dimension == 3
        self._start = start
        self._spaces: dict[int, Space] = start.spaces if start else {}
        # By degree and branch.
        self._matrices: dict[tuple[int, int], Matrices] = {}
        self._analyses: dict[int, Analyses] = {}
        self._findings: dict[tuple[int, Parities], Findings] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        self._matrices.clear()
        while self._analyses and in_step(self._partition.comm, failure):
            _, analyses = self._analyses.popitem()
            analyses.destroy()

    def space(self, degree: int) -> Space:
        """The space of a degree, which is made once."""
        if degree not in self._spaces:
            self._spaces[degree] = self._scatterer.space(self._partition, degree)
        return self._spaces[degree]

    def findings(self, degree: int, sector: Sector) -> Findings:
        """What is known of the eigenvalues round a lattice's thresholds."""
        return self._findings.setdefault((degree, sector.parities), {})

    def assemble(self, degree: int, sector: Sector) -> tuple[Space, Operator, Boundary]:
        """A sector's space, its F(ω), and the truncation's part in that."""
        space = self.space(degree)
        operator, boundary = self._matrices_on(space, sector.branch).operator(sector)
        return space.in_sector(sector), operator, boundary

    def _matrices_on(self, space: Space, branch: int) -> Matrices:
        if self._start:
            return self._kept_matrices(self._start.matrices, space, branch)
        key = (space.degree, branch)
        if key in self._matrices:
            return self._matrices[key]
        if self._is_solid:
            # The highest degree sets the run's memory. The lower ones cost little beside it, if they are needed again.
            self._drop_matrices_below(space.degree)
        truncation = self._truncation.on_branch(branch)
        matrices = self._scatterer.matrices(space, truncation, self._is_shared)
        if self._is_shared:
            self._matrices[key] = matrices
        return matrices

    def _kept_matrices(self, kept: dict[int, Matrices], space: Space, branch: int) -> Matrices:
        truncation = self._truncation.on_branch(branch)
        if space.degree in kept:
            return kept[space.degree].for_another(self._scatterer.structure, truncation)
        kept[space.degree] = self._scatterer.matrices(space, truncation)
        return kept[space.degree]

    def _drop_matrices_below(self, lowest: int) -> None:
        for degree, branch in list(self._matrices):
            if degree < lowest:
                del self._matrices[degree, branch]

    @contextmanager
    def factorisations(self, degree: int, operator: Operator) -> Iterator[Factorisations]:
        """An operator's factors. They reuse the last sector's analyses, which are kept while there is memory."""
        if degree in self._analyses:
            self._analyses[degree].adapt_to(operator)
        else:
            self._analyses[degree] = Analyses(operator)
        analyses = self._analyses[degree]
        budget = self._spare_bytes[degree]
        with Factorisations(operator, budget, analyses) as inverses:
            yield inverses
        # The sectors of a solid differ in their parities, and so in their patterns.
        if self._is_solid or not self._is_shared:
            self._analyses.pop(degree).destroy()
        elif analyses.idle_bytes > SHARE_OF_EACH_DEGREE * budget:
            analyses.destroy_idle()
