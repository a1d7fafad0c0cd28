"""The assessments of all the sectors on one mesh. Without an axis of revolution or a mirror plane, there is one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Protocol

from fenics_resonances.fields.sectors import Sector
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.refining import Refinement
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.refinement.assessment import Assessment, Defect
from fenics_resonances.refinement.level import PortableLevel
from fenics_resonances.teams import Team

# Beyond the orders that were foreseen, the search goes on until so many in a row are empty.
EMPTY_ORDERS = 2


def _share_of(team: Team, orders: Sequence[int], search: SearchRegion) -> list[Sector]:
    """The parities of one order share their matrices, so they stay together if there are orders enough."""
    sectors = [sector for order in orders for sector in search.sectors_of(order)]
    if len(orders) >= 2 * team.count:
        return [sector for sector in sectors if orders.index(sector.order) % team.count == team.number]
    return sectors[team.number :: team.count]


class SectorSolver(Protocol):
    """The two steps for each sector on one mesh. They are collective within a team."""

    def takes_up(self, sector: Sector) -> bool | None:
        """Whether this team has the sector's modes from a coarser mesh, or None if no team has."""

    def begin(self, sector: Sector) -> Assessment | PortableLevel:
        """The assessment, if the first degree settles it. Otherwise that degree's modes."""

    def finish(self, sector: Sector, first: PortableLevel) -> Assessment:
        """Go on from those."""


def _dealt_out(team: Team, own: list[tuple[Sector, PortableLevel]]) -> list[tuple[Sector, PortableLevel]]:
    """This team's share of all the teams' sectors, in their order. Those with most modes are dealt first."""
    waiting = sorted(chain(*team.exchanged(lambda: own)), key=lambda pair: (-pair[1].mode_count, pair[0]))
    return sorted(waiting[team.number :: team.count], key=lambda pair: pair[0])


def _solved_by_teams(team: Team, solver: SectorSolver, sectors: list[Sector]) -> list[Assessment]:
    """Begin these sectors. Those that go on are dealt out afresh, since a few hold most of the work."""
    begun = team.together(lambda: {sector: solver.begin(sector) for sector in sectors})
    settled = [each for each in begun.values() if isinstance(each, Assessment)]
    own = _dealt_out(team, [(sector, each) for sector, each in begun.items() if isinstance(each, PortableLevel)])
    begun.clear()
    return settled + team.together(lambda: [solver.finish(*pair) for pair in own])


class Ancestor(NamedTuple):
    """An earlier mesh, and how the next was cut from it."""

    partition: Partition
    refinement: Refinement


@dataclass(frozen=True)
class Outcome:
    """`partition` and `parts` are those of this rank's team. A part may have been finished on one of the `ancestors`.

    The properties are those of `Assessment`, over all the sectors. All of it is collective.
    """

    team: Team
    plan: Plan
    partition: Partition
    parts: list[Assessment]
    ancestors: tuple[Ancestor, ...] = ()

    @classmethod
    def of_all_sectors(
        cls, team: Team, plan: Plan, partition: Partition, search: SearchRegion, solver: SectorSolver
    ) -> "Outcome":
        """The highest order that is foreseen should be empty. If it isn't, the bound has failed, and more follow."""
        outcome = cls(team, plan, partition, [])

        def with_orders(orders: Sequence[int]) -> "Outcome":
            every = _share_of(team.alone, orders, search)
            if team.shares_tiles:
                # All the teams come to the same assessments, and the first keeps them.
                parts = _solved_by_teams(team.alone, solver, every)
                return replace(outcome, parts=outcome.parts + parts if team.number == 0 else [])
            fresh = [each for each in _share_of(team, orders, search) if solver.takes_up(each) is None]
            sectors = sorted(fresh + [sector for sector in every if solver.takes_up(sector)])
            return replace(outcome, parts=outcome.parts + _solved_by_teams(team, solver, sectors))

        def has_resonances_from(order: int) -> bool:
            return any(outcome.each(lambda part: part.sector.order >= order and len(part.accepted)))

        outcome, last = with_orders(search.orders), search.orders[-1]
        if search.symmetry.has_orders and not search.given_orders and has_resonances_from(last):
            while has_resonances_from(last + 1 - EMPTY_ORDERS):
                last += 1
                outcome = with_orders([last])
        return outcome

    def each[T](self, ask: Callable[[Assessment], T]) -> list[T]:
        """The answers for all the sectors, in their order, on every rank."""
        answers = self.team.gathered(lambda: [(part.sector, ask(part)) for part in self.parts])
        return [answer for _, answer in sorted(answers, key=lambda pair: pair[0])]

    @property
    def counts(self) -> list[int]:
        """Of each sector's resonances."""
        return self.each(lambda part: len(part.accepted))

    @cached_property
    def defect(self) -> Defect:
        gaps, errors = zip(*self.each(lambda part: part.defect))
        return Defect(sum(gaps), max(errors))

    @property
    def has_doubtful_modes(self) -> bool:
        return any(self.each(lambda part: len(part.doubtful)))

    @property
    def may_mistake_plasmons(self) -> bool:
        return any(self.each(lambda part: part.may_mistake_plasmons))

    @cached_property
    def meets_promise(self) -> bool:
        return all(self.each(Assessment.meets_promise))
