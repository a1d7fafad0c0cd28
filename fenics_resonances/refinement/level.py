"""The eigenpairs of one degree on one mesh."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from fenics_resonances.assembly.operator import Interior
from fenics_resonances.assembly.truncation import Boundary, Effects, Truncation
from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigensolvers.polish import normalise, polish
from fenics_resonances.eigensolvers.search import complete, search
from fenics_resonances.estimates.energy_balance import needs_balance, polishing_accuracy
from fenics_resonances.fields.sectors import Sector, parity_name
from fenics_resonances.fields.space import Space
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.progress import Progress
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.scatterer import Scatterer
from fenics_resonances.sorting.locality import Locality, measure_locality
from fenics_resonances.sorting.verdict import modes_of_pml

# Polishing gets this share of the tolerance.
SHARE_OF_POLISHING = 0.3
# A pair that it leaves with a larger error than this, and than the tolerance, has no counterpart at this degree.
UNCONVERGED = 1e-3


@dataclass(frozen=True)
class Level:
    """Normalised eigenpairs of the tiles' zones.

    Attributes:
        fields: Their vectors on the space, with ghost rows.
        solver_errors: From the eigensolver and from rounding.
        effects: Of the truncation.
        checked: Whether the completeness check ran at this degree.
        unproven: The tiles that failed it.
    """

    waves: Waves
    space: Space
    omega: np.ndarray
    fields: np.ndarray
    solver_errors: np.ndarray
    effects: Effects
    checked: bool = False
    unproven: list[Tile] = field(default_factory=list)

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
        return measure_locality(self.waves, self.space, self.fields)


class LevelSolver:
    """The steps at one degree, while its matrices exist. All of them are collective."""

    def __init__(self, levels: "Levels", space: Space, boundary: Boundary, inverses: Factorisations) -> None:
        self._waves, self._tiles = levels.search.waves, levels.tiles
        self._tolerance, self._progress = levels.tolerance, levels.progress
        self._space, self._boundary, self._inverses, self._operator = space, boundary, inverses, inverses.operator
        self._detail = f"at degree {space.degree}, {space.size:,} unknowns"
        if parity := parity_name(self._waves.structure.frame, space.sector):
            self._detail = f"for {parity} {self._detail}"
        if self._waves.structure.frame.meridian:
            self._detail = f"of order {space.sector.order} {self._detail}"
        self._pairs = Eigenpairs.none(self._operator.rows)

    def _level(self) -> Level:
        pairs = self._pairs
        fields = self._space.with_ghosts(self._pairs.vectors)
        solver_errors = pairs.errors + self._operator.rounding_errors(pairs.values, pairs.vectors)
        effects = (
            self._boundary.effects(pairs.values, pairs.vectors) if len(pairs) else Effects.without_drift(np.empty(0))
        )
        return Level(self._waves, self._space, pairs.values, fields, solver_errors, effects)

    def locate(self) -> Level:
        """Find the pairs from nothing, as a start for a higher degree. Only the energy balance needs their norm."""
        with self._progress.stage("search", self._detail):
            self._pairs = pairs = search(self._operator, self._tiles, self._progress.tick)
            if self._waves.survey.walls or needs_balance(pairs.values, self._tolerance).any():
                pairs = normalise(self._operator, pairs)
            fields = self._space.with_ghosts(pairs.vectors)
            return Level(
                self._waves, self._space, pairs.values, fields, pairs.errors, Effects.without_drift(pairs.errors)
            )

    def search(self) -> None:
        """Find the pairs from nothing, for `complete` to finish."""
        with self._progress.stage("search", self._detail):
            self._pairs = normalise(self._operator, search(self._operator, self._tiles, self._progress.tick))

    def follow(self, lower: Level, which: np.ndarray | bool = True) -> Level:
        """Polish the pairs of a lower degree, or those that are marked."""
        with self._progress.stage("polish", self._detail):
            # A mode of the mesh or of the PML has no counterpart to converge to.
            chosen = which & ~lower.are_artefacts
            if len(omega := lower.omega[chosen]):
                block = self._space.interpolated(lower.space, lower.fields[:, chosen])
                start = Eigenpairs(omega, self._boundary.extend(omega, block), np.ones(len(omega)))
                goal = partial(
                    polishing_accuracy, accuracy=SHARE_OF_POLISHING * self._tolerance, order=self._space.sector.order
                )
                pairs = polish(self._inverses, self._tiles, start, goal)
                in_zone = np.any([tile.zone.contains(pairs.values) for tile in self._tiles], axis=0)
                self._pairs = pairs[in_zone & (pairs.errors < max(UNCONVERGED, self._tolerance))]
            return self._level()

    def complete(self) -> Level:
        """Check that no pair is missing, and add those that are."""
        with self._progress.stage("completeness", self._detail):
            self._pairs, unproven = complete(self._inverses, self._tiles, self._pairs, self._progress.tick)
            return replace(self._level(), checked=True, unproven=unproven)


@dataclass(frozen=True)
class Levels:
    """What the degrees of one sector on one mesh share.

    Attributes:
        spare_bytes: By degree, what each rank may spend on keeping factorisations.
        spaces: By degree, those that any sector has made so far.
        interiors: By azimuthal order and degree, those that a later parity will need too.
    """

    scatterer: Scatterer
    search: SearchRegion
    tolerance: float
    partition: Partition
    truncation: Truncation
    spare_bytes: dict[int, float]
    progress: Progress
    sector: Sector = Sector()
    spaces: dict[int, Space] = field(default_factory=dict)
    interiors: dict[tuple[int, int], Interior] = field(default_factory=dict)

    @cached_property
    def tiles(self) -> list[Tile]:
        return self.search.tiles_of(self.sector.order)

    def _interior(self, space: Space) -> Interior:
        key = (self.sector.order, space.degree)
        interior = self.interiors.get(key) or self.scatterer.interior(space, self.truncation)
        for other in [each for each in self.interiors if each[0] != self.sector.order]:
            del self.interiors[other]
        if self.sector.parities:
            self.interiors[key] = interior
        return interior

    @contextmanager
    def at_degree(self, degree: int) -> Iterator[LevelSolver]:
        """Assemble the operator, and free it and its factors afterwards. Collective."""
        with self.progress.stage("assembly", f"at degree {degree}"):
            if degree not in self.spaces:
                self.spaces[degree] = self.scatterer.space(self.partition, degree)
            space = self.spaces[degree].in_sector(self.sector)
            operator, boundary = self._interior(space).operator(self.sector)
        with operator, Factorisations(operator, self.spare_bytes[degree]) as inverses:
            yield LevelSolver(self, space, boundary, inverses)
