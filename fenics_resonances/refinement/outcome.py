"""The assessments of all the sectors on one mesh. Without an axis of revolution or a mirror plane, there is one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from fenics_resonances.fields.sectors import Sector
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.refining import Refinement
from fenics_resonances.planning.plan import Plan
from fenics_resonances.refinement.assessment import Assessment, Defect
from fenics_resonances.teams import Team


class Ancestor(NamedTuple):
    """An earlier mesh, and how the next was cut from it."""

    partition: Partition
    refinement: Refinement


@dataclass(frozen=True)
class Summary:
    """What every rank knows of one sector's `Assessment`, whichever team has that.

    Attributes:
        compared_with: The degree from which the errors were estimated.
        listed, accepted, doubtful: The numbers of such modes.
    """

    sector: Sector
    degree: int
    compared_with: int
    listed: int
    accepted: int
    doubtful: int
    defect: Defect
    meets_promise: bool
    may_mistake_plasmons: bool

    @classmethod
    def of(cls, result: Assessment) -> "Summary":
        return cls(
            sector=result.sector,
            degree=result.level.degree,
            compared_with=result.comparison.other.degree,
            listed=len(result.listed),
            accepted=len(result.accepted),
            doubtful=len(result.doubtful),
            defect=result.defect,
            meets_promise=result.meets_promise,
            may_mistake_plasmons=result.may_mistake_plasmons,
        )


@dataclass(frozen=True)
class Outcome:
    """The result of one mesh. Its properties are the same on every rank, so all the teams decide alike by them.

    Attributes:
        team: This rank's.
        partition: The mesh on that team.
        parts: The assessments that the team has. One may have been finished on an ancestor.
        summaries: One for each sector of any team, in the sectors' order.
        ancestors: The meshes that this one was cut from, the oldest first.
    """

    team: Team
    plan: Plan
    partition: Partition
    parts: list[Assessment]
    summaries: list[Summary]
    ancestors: tuple[Ancestor, ...] = ()

    @property
    def counts(self) -> list[int]:
        """The number of resonances in each sector."""
        return [summary.accepted for summary in self.summaries]

    @property
    def defect(self) -> Defect:
        """All the sectors' gaps, and the worst of their errors."""
        gaps = sum(summary.defect.gaps for summary in self.summaries)
        worst_error = max(summary.defect.worst_error for summary in self.summaries)
        return Defect(gaps, worst_error)

    @property
    def has_doubtful_modes(self) -> bool:
        return any(summary.doubtful for summary in self.summaries)

    @property
    def may_mistake_plasmons(self) -> bool:
        return any(summary.may_mistake_plasmons for summary in self.summaries)

    @property
    def meets_promise(self) -> bool:
        return all(summary.meets_promise for summary in self.summaries)


def gather_from_sectors[T](outcome: Outcome, ask: Callable[[Assessment], list[T]]) -> list[T]:
    """All that `ask` gives for each sector, in the sectors' order, on every rank. Collective over all the teams."""

    def own_answers() -> list[tuple[Sector, list[T]]]:
        return [(part.sector, ask(part)) for part in outcome.parts]

    by_sector = dict(outcome.team.gathered(own_answers))
    answers = []
    for sector in sorted(by_sector):
        answers += by_sector[sector]
    return answers
