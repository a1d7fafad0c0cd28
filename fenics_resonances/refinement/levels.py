"""The source of one sector's levels on one mesh: solved here, by another team, or on a coarser mesh."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.assembly.truncation import Effects
from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.meshing.refining import Refinement
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.criteria import Criteria
from fenics_resonances.refinement.discretisations import Discretisations
from fenics_resonances.refinement.level import Level, PortableLevel
from fenics_resonances.refinement.level_solver import LevelSolver
from fenics_resonances.sorting.locality import measure_locality
from fenics_resonances.teams import Team


@dataclass(frozen=True)
class Levels:
    """What the degrees of one sector on one mesh share.

    Attributes:
        team: This rank's, among those that work on the sector.
    """

    discretisations: Discretisations
    criteria: Criteria
    sector: Sector
    team: Team
    progress: Progress

    @cached_property
    def tiles(self) -> list[Tile]:
        return self.criteria.search.tiles_of(self.sector.order)

    def _space(self, degree: int) -> Space:
        return self.discretisations.space(degree).in_sector(self.sector)

    def adopt(self, level: PortableLevel) -> Level:
        """A level that another team may have solved. Collective."""
        return level.on(self._space(level.degree))

    def carry_over(self, coarse: Level, refinement: Refinement) -> Level:
        """A level of the mesh that this one was cut from, on this one, and without its artefacts. Collective."""
        space = self._space(coarse.degree)

        def on_finer_mesh(fields: np.ndarray) -> np.ndarray:
            return space.from_coarser(coarse.space, fields, refinement)

        kept = ~coarse.are_artefacts
        omega = coarse.omega[kept]
        vectors = coarse.vectors[kept].mapped(on_finer_mesh)
        errors = coarse.solver_errors[kept]
        formulation = self.criteria.scatterer.formulation
        waves = self.criteria.search.waves
        return Level(
            sector=self.sector,
            degree=coarse.degree,
            space=space,
            omega=omega,
            vectors=vectors,
            solver_errors=errors,
            effects=Effects.without_drift(errors),
            locality=measure_locality(formulation, waves, space, omega, vectors.right),
        )

    @contextmanager
    def at_degree(self, degree: int) -> Iterator[LevelSolver]:
        """Assemble the operator, and free it and its factors afterwards. Collective."""
        shared = self.discretisations
        with self.progress.stage("assembly", f"at degree {degree}"):
            space, operator, boundary = shared.assemble(degree, self.sector)
        with operator, shared.factorisations(degree, operator) as inverses:
            findings = shared.findings(degree, self.sector)
            yield LevelSolver(self.criteria, self.tiles, self.team, self.progress, space, boundary, inverses, findings)
