"""The steps that find the eigenpairs of one degree: search, polishing and the completeness check."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fenics_resonances.assembly.truncation import Boundary, Effects
from fenics_resonances.complex_plane.tiles import Tile, nearest_tile
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.pairs import Eigenpairs, merge
from fenics_resonances.eigensolvers.polish import polish
from fenics_resonances.eigensolvers.rayleigh_ritz import normalise
from fenics_resonances.eigensolvers.search import are_zones_empty, complete, finish_by_search, search, search_near
from fenics_resonances.estimates.energy_balance import needs_balance, polishing_accuracy
from fenics_resonances.fields.space import Space
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.criteria import Criteria
from fenics_resonances.refinement.level import Level
from fenics_resonances.refinement.thresholds import Findings, tiles_worth_searching
from fenics_resonances.sorting.locality import measure_locality
from fenics_resonances.teams import Team

# Polishing gets this share of the tolerance.
SHARE_OF_POLISHING = 0.3
# A pair that it leaves with a larger error than this, and than the tolerance, has no counterpart at this degree.
UNCONVERGED = 1e-3
# In 3D, factors are dear from so many unknowns on.
FEWEST_FOR_DEAR_FACTORS = 5000


@dataclass(frozen=True)
class _Check:
    """What the completeness check gave in one team's tiles.

    Attributes:
        repaired: All the pairs if it had to search again, and otherwise None.
        unproven: The tiles that failed.
    """

    repaired: Eigenpairs | None
    unproven: list[Tile]


class LevelSolver:
    """The eigenpairs of one degree, while its matrices exist. All its methods are collective.

    `measure` makes a level of the pairs, and the other public methods change them. Where teams share
    the tiles, each step ends with all of them having all the pairs.

    Attributes:
        is_checked: Whether the completeness check has run on the pairs.
    """

    def __init__(
        self,
        criteria: Criteria,
        tiles: list[Tile],
        team: Team,
        progress: Progress,
        space: Space,
        boundary: Boundary,
        inverses: Factorisations,
        findings: Findings,
    ) -> None:
        self._criteria = criteria
        self._waves = criteria.search.waves
        self._team = team
        self._all_tiles = tiles
        self._own_tiles = team.share_of(tiles)
        self._progress = progress
        self._space = space
        self._boundary = boundary
        self._inverses = inverses
        self._findings = findings
        self._operator = inverses.operator
        self._pairs = Eigenpairs.none(self._operator.rows)
        self._are_normalised = True
        self._unproven: list[Tile] = []
        self._measured: Level | None = None
        self._last_stage = "search"
        self.is_checked = False

    @property
    def omega(self) -> np.ndarray:
        """The eigenvalues so far."""
        return self._pairs.values

    @property
    def has_dear_factors(self) -> bool:
        """Whether a factorisation costs as much as the dozens of solves of a search."""
        is_large = self._space.size >= FEWEST_FOR_DEAR_FACTORS
        return is_large and self._space.cells.dimension == 3

    def locate(self, may_settle: bool) -> None:
        """Find the pairs from nothing, as a start for a higher degree.

        With `may_settle`, they count as checked if it is shown that there are none.
        """
        with self._stage("search"):
            # The check is quicker than a search, so it comes first where no mode is expected.
            expected = sum(tile.expected for tile in self._all_tiles)
            checks_first = may_settle and expected < 1
            if checks_first and self._is_empty():
                self.is_checked = True
                return
            pairs = self._searched()
            if may_settle and not checks_first and not len(pairs) and self._is_empty():
                self.is_checked = True
                return
            self._keep(pairs, are_normalised=False)

    def locate_near(self, expected: np.ndarray) -> None:
        """Find the pairs as a start for a higher degree, if they are likely to be near some frequencies."""
        with self._stage("search"):
            of_teams = self._team.exchanged(lambda: search_near(self._inverses, self._searched_tiles, expected))
            self._keep(self._joined([pairs for pairs, _ in of_teams]), are_normalised=False)

    def settle_near(self, expected: np.ndarray) -> None:
        """Find the pairs and check them, if they are likely to be near some frequencies."""
        with self._stage("search"):
            checks = self._team.exchanged(partial(self._settle_own_tiles, expected))
            self._keep(self._joined([pairs for pairs, _ in checks]))
            self._unproven = [tile for _, unproven in checks for tile in unproven]
            self.is_checked = True

    def search(self) -> None:
        """Find the pairs from nothing, for `complete` to finish."""
        with self._stage("search"):
            self._keep(normalise(self._operator, self._searched()))

    def follow(self, lower: Level, which: np.ndarray | bool = True) -> None:
        """Polish the pairs of a lower degree, or those that are marked."""
        with self._stage("polish"):
            # A mode of the mesh or of the PML has no counterpart to converge to.
            chosen = which & ~lower.are_artefacts
            if self._team.count > 1:
                chosen &= self._in_own_zones(lower.omega)
            of_teams = self._team.exchanged(lambda: self._polished(lower, chosen))
            self._keep(self._joined(of_teams))

    def complete(self) -> None:
        """Check that no pair is missing, and add those that are."""
        with self._stage("completeness"):
            if not self._are_normalised:
                self._keep(normalise(self._operator, self._pairs))
            checks = self._team.exchanged(self._check_own_tiles)
            of_teams = []
            self._unproven = []
            for check in checks:
                of_teams.append(self._pairs if check.repaired is None else check.repaired)
                self._unproven += check.unproven
            if any(check.repaired is not None for check in checks):
                self._keep(self._joined(of_teams))
            self.is_checked = True

    def measure(self) -> Level:
        """The pairs so far, with their errors and their locality. Unchanged pairs aren't measured again."""
        if self._measured is None:
            self._measured = self._new_level()
        unproven = tuple(self._unproven)
        return replace(self._measured, checked=self.is_checked, unproven=unproven)

    def _stage(self, name: str) -> AbstractContextManager[None]:
        self._last_stage = name
        region = self._criteria.search
        space = self._space
        sector_name = region.symmetry.short_name(space.sector)
        detail = f"{sector_name}at degree {space.degree}, {space.size:,} unknowns"
        if region.sector_count > 1:
            number, count = region.place_of(space.sector)
            detail += f" (sector {number} of {count})"
        return self._progress.stage(name, detail)

    def _keep(self, pairs: Eigenpairs, are_normalised: bool = True) -> None:
        self._pairs = pairs
        self._are_normalised = are_normalised
        self._measured = None

    def _new_level(self) -> Level:
        space = self._space
        with self._stage(self._last_stage):
            pairs = self._pairs
            if self._are_normalised:
                rounding = self._operator.rounding_errors(pairs.values, pairs.vectors)
                solver_errors = pairs.errors + rounding
                effects = self._effects_of_truncation()
            else:
                # Located pairs only start a higher degree, and nothing but the energy balance needs their norm.
                if self._may_need_balance():
                    pairs = normalise(self._operator, pairs)
                solver_errors = pairs.errors
                effects = Effects.without_drift(pairs.errors)
            vectors = pairs.vectors.mapped(space.with_ghosts)
        formulation = self._criteria.scatterer.formulation
        omega = pairs.values
        with self._progress.stage("sorting"):
            locality = measure_locality(formulation, self._waves, space, omega, vectors.right)
        return Level(
            sector=space.sector,
            degree=space.degree,
            space=space,
            omega=omega,
            vectors=vectors,
            solver_errors=solver_errors,
            effects=effects,
            locality=locality,
        )

    def _may_need_balance(self) -> bool:
        if self._waves.survey.walls:
            return True
        return bool(needs_balance(self.omega, self._criteria.tolerance).any())

    def _effects_of_truncation(self) -> Effects:
        if not len(self._pairs):
            return Effects.without_drift(np.empty(0))
        return self._boundary.effects(self.omega, self._pairs.vectors)

    def _joined(self, of_teams: list[Eigenpairs]) -> Eigenpairs:
        """Each pair once, and from the team of its own tile if that has it."""
        if len(of_teams) == 1:
            return of_teams[0]
        owners = self._team.owners_of(len(self._all_tiles))
        preferred = []
        for number, pairs in enumerate(of_teams):
            tiles = nearest_tile(self._all_tiles, pairs.values)
            preferred.append(pairs[owners[tiles] == number])
        joined = preferred[0]
        for pairs in preferred[1:] + of_teams:
            joined = merge(self._operator.comm, joined, pairs)
        return normalise(self._operator, joined)

    def _in_own_zones(self, omega: np.ndarray) -> np.ndarray:
        inside = np.zeros(len(omega), bool)
        for tile in self._own_tiles:
            inside |= tile.zone.contains(omega)
        return inside

    @cached_property
    def _searched_tiles(self) -> list[Tile]:
        """This team's tiles, less those at a threshold that are shown to be empty. Collective."""
        planes = self._criteria.search.root_planes
        return tiles_worth_searching(
            self._own_tiles, planes, self._operator, self._boundary, self._space, self._findings
        )

    def _searched(self) -> Eigenpairs:
        of_teams = self._team.exchanged(lambda: search(self._inverses, self._searched_tiles, self._progress.tick))
        return self._joined(of_teams)

    def _is_empty(self) -> bool:
        return all(self._team.exchanged(lambda: are_zones_empty(self._inverses, self._searched_tiles)))

    def _settle_own_tiles(self, expected: np.ndarray) -> tuple[Eigenpairs, list[Tile]]:
        """The normalised pairs, and the tiles that failed the check."""
        pairs, searched = search_near(self._inverses, self._searched_tiles, expected)
        return complete(self._inverses, searched, normalise(self._operator, pairs))

    def _check_own_tiles(self) -> _Check:
        known = self._pairs
        tick = self._progress.tick
        pairs, unproven = complete(self._inverses, self._searched_tiles, known, tick)
        return _Check(None if pairs is known else pairs, unproven)

    def _may_use_single_precision(self, lower: Level, omega: np.ndarray, accuracy: float) -> bool:
        """After a checked degree, the factors serve polishing alone, whose residuals stay in double precision.

        But the flat cells at edges make the operator too ill-conditioned for single precision.
        """
        if self._waves.survey.corners or needs_balance(omega, accuracy).any():
            return False
        return self.has_dear_factors and lower.checked

    def _polished(self, lower: Level, chosen: np.ndarray) -> Eigenpairs:
        """The chosen pairs of a lower degree, converged at this one, if they stay in this team's zones."""
        omega = lower.omega[chosen]
        if not len(omega):
            return Eigenpairs.none(self._operator.rows)
        interpolate = partial(self._space.interpolated, lower.space)
        vectors = lower.vectors[chosen].mapped(interpolate)
        start = Eigenpairs.guessed(omega, self._boundary.extend(omega, vectors))

        tolerance = self._criteria.tolerance
        accuracy = SHARE_OF_POLISHING * tolerance
        goal = partial(polishing_accuracy, accuracy=accuracy, order=lower.sector.order)
        inverses = self._inverses
        tiles = self._own_tiles
        are_cheap = not self.has_dear_factors
        inverses.may_be_rough = self._may_use_single_precision(lower, omega, accuracy)
        pairs = polish(inverses, tiles, start, goal, may_move_shifts=are_cheap)
        inverses.may_be_rough = False
        if self.has_dear_factors:
            pairs = finish_by_search(inverses, tiles, pairs, goal)
        has_converged = pairs.errors < max(UNCONVERGED, tolerance)
        return pairs[has_converged & self._in_own_zones(pairs.values)]
