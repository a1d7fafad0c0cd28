"""Which sectors are solved on one mesh, and by which team."""

from collections.abc import Sequence
from typing import Protocol

from fenics_resonances.fields.sectors import Sector
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.level import PortableLevel
from fenics_resonances.refinement.outcome import Summary
from fenics_resonances.teams import Team

# Beyond the orders that were foreseen, the search goes on until so many in a row are empty.
EMPTY_ORDERS = 2
# With so many orders for each team, they are dealt out whole.
ORDERS_PER_TEAM = 2


class SectorSolver(Protocol):
    """The two steps for each sector on one mesh."""

    def was_solved_before(self, sector: Sector) -> bool:
        """Whether any team has the sector's modes from a coarser mesh."""

    def has_coarser_modes(self, sector: Sector) -> bool:
        """Whether this team has the sector's modes from a coarser mesh."""

    def begin(self, sector: Sector) -> Assessment | PortableLevel:
        """The assessment, if the first degree settles it. Otherwise that degree's modes. Collective within a team."""

    def finish(self, first: PortableLevel) -> Assessment:
        """Go on from the modes that `begin` gave any team. Collective within a team."""


def _sectors_of(search: SearchRegion, orders: Sequence[int]) -> list[Sector]:
    sectors = []
    for order in orders:
        sectors += search.sectors_of(order)
    return sectors


def _sectors_to_begin(team: Team, search: SearchRegion, solver: SectorSolver, orders: Sequence[int]) -> list[Sector]:
    """This team's share of the new sectors of some orders, and those whose modes it has from a coarser mesh."""
    every = _sectors_of(search, orders)
    if len(orders) >= ORDERS_PER_TEAM * team.count:
        # The parities of one order share their matrices, so they stay together.
        share = _sectors_of(search, orders[team.number :: team.count])
    else:
        share = every[team.number :: team.count]
    new = [sector for sector in share if not solver.was_solved_before(sector)]
    taken_up = [sector for sector in every if solver.has_coarser_modes(sector)]
    return sorted(new + taken_up)


def _deal_out(team: Team, own: list[PortableLevel]) -> list[PortableLevel]:
    """This team's share of all the teams' levels, by sector. Those with most modes are dealt first. Collective."""
    waiting = []
    for of_team in team.exchanged(lambda: own):
        waiting += of_team
    waiting.sort(key=lambda level: (-len(level.omega), level.sector))
    share = waiting[team.number :: team.count]
    return sorted(share, key=lambda level: level.sector)


def _begin_and_finish(team: Team, solver: SectorSolver, sectors: list[Sector]) -> list[Assessment]:
    """Begin these sectors. Those that go on are dealt out afresh, since a few hold most of the work. Collective."""
    settled: list[Assessment] = []

    def begin_all() -> list[PortableLevel]:
        unfinished = []
        for sector in sectors:
            begun = solver.begin(sector)
            if isinstance(begun, Assessment):
                settled.append(begun)
            else:
                unfinished.append(begun)
        return unfinished

    own = _deal_out(team, team.together(begin_all))
    finished = team.together(lambda: [solver.finish(first) for first in own])
    return settled + finished


def _solve_orders(team: Team, search: SearchRegion, solver: SectorSolver, orders: Sequence[int]) -> list[Assessment]:
    """This team's assessments of the sectors of some azimuthal orders. Collective."""
    if team.shares_tiles:
        # All the teams come to the same assessments, and the first keeps them.
        parts = _begin_and_finish(team.alone, solver, _sectors_of(search, orders))
        return parts if team.number == 0 else []
    sectors = _sectors_to_begin(team, search, solver, orders)
    return _begin_and_finish(team, solver, sectors)


def solve_sectors(team: Team, search: SearchRegion, solver: SectorSolver) -> tuple[list[Assessment], list[Summary]]:
    """Solve every sector that can have a resonance. Collective over all the teams.

    The highest azimuthal order that is foreseen should be empty. If it isn't, the bound has failed, and more follow.

    Args:
        team: This rank's.
        search: It foresees the orders.
        solver: It does the work of each sector.

    Returns:
        This team's assessments, and the summaries of all the teams' in the sectors' order.
    """
    parts: list[Assessment] = []
    summaries: list[Summary] = []

    def add(orders: Sequence[int]) -> None:
        solved = _solve_orders(team, search, solver, orders)
        parts.extend(solved)
        summaries.extend(team.gathered(lambda: [Summary.of(part) for part in solved]))

    def has_resonances_from(order: int) -> bool:
        return any(each.accepted for each in summaries if each.sector.order >= order)

    add(search.orders)
    last = search.orders[-1]
    may_go_on = search.symmetry.has_orders and not search.given_orders
    if may_go_on and has_resonances_from(last):
        while has_resonances_from(last + 1 - EMPTY_ORDERS):
            last += 1
            add([last])
    summaries.sort(key=lambda summary: summary.sector)
    return parts, summaries
