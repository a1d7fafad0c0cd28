"""The eigenpairs of one degree on one mesh."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from itertools import chain

import numpy as np

from fenics_resonances.assembly.truncation import Boundary, Effects
from fenics_resonances.complex_plane.tiles import Tile, nearest_tile
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.pairs import Eigenpairs, merge
from fenics_resonances.eigensolvers.polish import polish
from fenics_resonances.eigensolvers.rayleigh_ritz import normalise
from fenics_resonances.eigensolvers.search import are_zones_empty, complete, finish_by_search, search
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.estimates.energy_balance import needs_balance, polishing_accuracy
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.meshing.refining import Refinement
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.discretisations import Discretisations
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.sorting.locality import Locality, measure_locality
from fenics_resonances.sorting.verdict import modes_of_pml
from fenics_resonances.teams import Team

# Polishing gets this share of the tolerance.
SHARE_OF_POLISHING = 0.3
# A pair that it leaves with a larger error than this, and than the tolerance, has no counterpart at this degree.
UNCONVERGED = 1e-3
# In 3D, factors are dear from so many unknowns on.
FEWEST_FOR_DEAR_FACTORS = 5000


@dataclass(frozen=True)
class Level:
    """Normalised eigenpairs of the tiles' zones.

    Attributes:
        vectors: On the space, with ghost rows.
        solver_errors: From the eigensolver and from rounding.
        effects: Of the truncation.
        checked: Whether the completeness check ran at this degree.
        unproven: The tiles that failed it.
    """

    formulation: Formulation
    waves: Waves
    space: Space
    omega: np.ndarray
    vectors: Eigenvectors
    solver_errors: np.ndarray
    effects: Effects
    checked: bool = False
    unproven: list[Tile] = field(default_factory=list)

    @property
    def fields(self) -> np.ndarray:
        """The right vectors."""
        return self.vectors.right

    @property
    def is_settled(self) -> bool:
        """Whether it is shown to have no mode but those of the mesh. Collective."""
        return self.checked and not self.unproven and self.has_only_mesh_modes

    @property
    def has_only_mesh_modes(self) -> bool:
        """Collective."""
        return bool(self.locality.mesh_bound.all()) and not self.locality.hides_smooth_field

    @property
    def boundary_errors(self) -> np.ndarray:
        return self.effects.errors

    @property
    def drifts(self) -> np.ndarray:
        return abs(self.effects.drifts.diagonal())

    @cached_property
    def are_artefacts(self) -> np.ndarray:
        """Which modes are shown to be those of the mesh or of the PML. Collective."""
        return self.locality.mesh_bound | modes_of_pml(self.effects.drifts)

    @cached_property
    def locality(self) -> Locality:
        """Collective."""
        return measure_locality(self.formulation, self.waves, self.space, self.omega, self.fields)


@dataclass(frozen=True)
class PortableLevel:
    """What a rank sends to the one in its place in another team, which has the same part of the mesh."""

    degree: int
    mode_count: int
    values: tuple

    @classmethod
    def of(cls, level: Level) -> "PortableLevel":
        values = (level.omega, level.vectors, level.solver_errors, level.effects, level.checked, level.unproven)
        return cls(level.space.degree, len(level.omega), values)


class LevelSolver:
    """The steps at one degree, while its matrices exist. All of them are collective.

    Where teams share the tiles, each step ends with all of them having all the pairs.
    """

    def __init__(self, levels: "Levels", space: Space, boundary: Boundary, inverses: Factorisations) -> None:
        self._waves, self._team = levels.search.waves, levels.team
        self._all_tiles, self._tiles = levels.tiles, levels.team.share_of(levels.tiles)
        self._tolerance, self._progress = levels.tolerance, levels.progress
        self._space, self._boundary, self._inverses, self._operator = space, boundary, inverses, inverses.operator
        self._formulation = levels.discretisations.scatterer.formulation
        sector_name = levels.search.symmetry.short_name(space.sector)
        self._detail = f"{sector_name}at degree {space.degree}, {space.size:,} unknowns"
        if levels.search.sector_count > 1:
            self._detail += " (sector {} of {})".format(*levels.search.place_of(space.sector))
        self._pairs, self._are_normalised = Eigenpairs.none(self._operator.rows), True

    @property
    def has_dear_factors(self) -> bool:
        """Whether a factorisation costs as much as the dozens of solves of a search."""
        return self._space.cells.dimension == 3 and self._space.size >= FEWEST_FOR_DEAR_FACTORS

    def _level(self) -> Level:
        pairs = self._pairs
        fields = pairs.vectors.mapped(self._space.with_ghosts)
        solver_errors = pairs.errors + self._operator.rounding_errors(pairs.values, pairs.vectors)
        effects = (
            self._boundary.effects(pairs.values, pairs.vectors) if len(pairs) else Effects.without_drift(np.empty(0))
        )
        return Level(self._formulation, self._waves, self._space, pairs.values, fields, solver_errors, effects)

    def _joined(self, of_teams: list[Eigenpairs]) -> Eigenpairs:
        """Each pair once, and from the team of its own tile if that has it."""
        if len(of_teams) == 1:
            return of_teams[0]
        owners = self._team.owners_of(len(self._all_tiles))
        own = [pairs[owners[nearest_tile(self._all_tiles, pairs.values)] == i] for i, pairs in enumerate(of_teams)]
        return normalise(self._operator, reduce(partial(merge, self._operator.comm), own + of_teams))

    def _in_own_zones(self, omega: np.ndarray) -> np.ndarray:
        return np.any([np.zeros(len(omega), bool), *(tile.zone.contains(omega) for tile in self._tiles)], axis=0)

    def _searched(self) -> Eigenpairs:
        return self._joined(self._team.exchanged(lambda: search(self._inverses, self._tiles, self._progress.tick)))

    def _is_empty(self) -> bool:
        return all(self._team.exchanged(lambda: are_zones_empty(self._inverses, self._tiles)))

    def locate(self, may_settle: bool) -> Level:
        """Find the pairs from nothing, as a start for a higher degree. Only the energy balance needs their norm.

        With `may_settle`, a level that is shown to have none comes back checked.
        """
        with self._progress.stage("search", self._detail):
            # The check is quicker than a search, so it comes first where no mode is expected.
            checks_first = may_settle and sum(tile.expected for tile in self._all_tiles) < 1
            if checks_first and self._is_empty():
                return replace(self._level(), checked=True)
            self._pairs = pairs = self._searched()
            if may_settle and not (checks_first or len(pairs)) and self._is_empty():
                return replace(self._level(), checked=True)
            if self._waves.survey.walls or needs_balance(pairs.values, self._tolerance).any():
                pairs = normalise(self._operator, pairs)
            self._are_normalised = False
            fields = pairs.vectors.mapped(self._space.with_ghosts)
            return Level(
                self._formulation,
                self._waves,
                self._space,
                pairs.values,
                fields,
                pairs.errors,
                Effects.without_drift(pairs.errors),
            )

    def search(self) -> None:
        """Find the pairs from nothing, for `complete` to finish."""
        with self._progress.stage("search", self._detail):
            self._pairs = normalise(self._operator, self._searched())

    def _polished(self, lower: Level, chosen: np.ndarray) -> Eigenpairs:
        if not len(omega := lower.omega[chosen]):
            return Eigenpairs.none(self._operator.rows)
        block = lower.vectors[chosen].mapped(partial(self._space.interpolated, lower.space))
        start = Eigenpairs.guessed(omega, self._boundary.extend(omega, block))
        accuracy = SHARE_OF_POLISHING * self._tolerance
        goal = partial(polishing_accuracy, accuracy=accuracy, order=self._space.sector.order)
        # After a degree that was checked, the factors serve polishing alone, whose residuals stay in double precision.
        # But the flat cells at edges make the operator too ill-conditioned for single precision.
        may_be_rough = lower.checked and not needs_balance(omega, accuracy).any()
        self._inverses.may_be_rough = self.has_dear_factors and may_be_rough and not self._waves.survey.corners
        pairs = polish(self._inverses, self._tiles, start, goal, may_move_shifts=not self.has_dear_factors)
        self._inverses.may_be_rough = False
        if self.has_dear_factors:
            pairs = finish_by_search(self._inverses, self._tiles, pairs, goal)
        return pairs[self._in_own_zones(pairs.values) & (pairs.errors < max(UNCONVERGED, self._tolerance))]

    def follow(self, lower: Level, which: np.ndarray | bool = True) -> Level:
        """Polish the pairs of a lower degree, or those that are marked."""
        with self._progress.stage("polish", self._detail):
            # A mode of the mesh or of the PML has no counterpart to converge to.
            chosen = which & ~lower.are_artefacts
            if self._team.count > 1:
                chosen &= self._in_own_zones(lower.omega)
            self._pairs = self._joined(self._team.exchanged(lambda: self._polished(lower, chosen)))
            return self._level()

    def complete(self) -> Level:
        """Check that no pair is missing, and add those that are."""
        with self._progress.stage("completeness", self._detail):
            if not self._are_normalised:
                self._pairs, self._are_normalised = normalise(self._operator, self._pairs), True
            known, tick = self._pairs, self._progress.tick

            def check() -> tuple[Eigenpairs | None, list[Tile]]:
                pairs, unproven = complete(self._inverses, self._tiles, known, tick)
                return None if pairs is known else pairs, unproven

            repairs, unproven = zip(*self._team.exchanged(check))
            if any(pairs is not None for pairs in repairs):
                self._pairs = self._joined([known if pairs is None else pairs for pairs in repairs])
            return replace(self._level(), checked=True, unproven=list(chain(*unproven)))


@dataclass(frozen=True)
class Levels:
    """What the degrees of one sector on one mesh share. `team` is one of those that work on it."""

    discretisations: Discretisations
    search: SearchRegion
    tolerance: float
    progress: Progress
    sector: Sector
    team: Team

    @cached_property
    def tiles(self) -> list[Tile]:
        return self.search.tiles_of(self.sector.order)

    def adopted(self, level: "PortableLevel") -> Level:
        """One that another team has solved."""
        space = self.discretisations.space(level.degree).in_sector(self.sector)
        return Level(self.discretisations.scatterer.formulation, self.search.waves, space, *level.values)

    def carried(self, level: Level, refinement: Refinement) -> Level:
        """A level of the mesh that this one was cut from, on this one, and without its artefacts. Collective."""
        space = self.discretisations.space(level.space.degree).in_sector(self.sector)
        kept = ~level.are_artefacts
        fields, errors = (
            level.vectors[kept].mapped(lambda coarse: space.from_coarser(level.space, coarse, refinement)),
            level.solver_errors[kept],
        )
        return Level(
            level.formulation, level.waves, space, level.omega[kept], fields, errors, Effects.without_drift(errors)
        )

    @contextmanager
    def at_degree(self, degree: int) -> Iterator[LevelSolver]:
        """Assemble the operator, and free it and its factors afterwards. Collective."""
        with self.progress.stage("assembly", f"at degree {degree}"):
            space, operator, boundary = self.discretisations.operator(degree, self.sector)
        with operator, self.discretisations.factorisations(degree, operator) as inverses:
            yield LevelSolver(self, space, boundary, inverses)
