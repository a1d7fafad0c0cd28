"""The operator F(ω) of a structure."""

from copy import copy
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from scipy.linalg.blas import zaxpy

from fenics_resonances.assembly.essential import constraint_of
from fenics_resonances.assembly.matrices import Assembler, quadrature_points
from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, Truncation
from fenics_resonances.complex_plane.rational import ONE, Rational
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.pattern import CellTerms
from fenics_resonances.fields.periodic import Pairing
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation, Term
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import together
from fenics_resonances.scaled.coefficients import Coefficient, Coefficients
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure

MINUS_SQUARE = Rational((0, 0, -1))


@dataclass(frozen=True)
class _WeightedTerm:
    """A term of the weak form with its weights by (cell, point), and the function of ω that multiplies its matrix."""

    function: Rational
    term: Term
    weights: Coefficient


def _profiles(media: tuple[Medium, ...], regions: np.ndarray, points: np.ndarray) -> Coefficients:
    """The parts of ρ and η that depend on space, by (cell, point)."""
    parts = []
    for region in np.unique(regions):
        is_own = regions == region
        parts.append((is_own, media[region].profile(points[is_own])))
    return Coefficients.gathered(points.shape[:2], parts)


def _weighted_terms(formulation: Formulation, structure: ScaledStructure, space: Space) -> list[_WeightedTerm]:
    """The stiffness, the mass, and one for each dispersive material. Collective."""
    media = structure.media
    regions = structure.regions_of(space.cells.regions, space.cells.corners.mean(axis=1))
    points = structure.frame.in_space(quadrature_points(formulation, space))
    profiles = together(space.comm, lambda: _profiles(media, regions, points))
    weights = {Term.STIFFNESS: profiles.rho, Term.MASS: profiles.eta}
    present = np.unique(space.partition.whole.regions)
    dispersive = {media[region].material: media[region].dispersion for region in present if region != PML}
    of_materials = []
    for material, dispersion in dispersive.items():
        if dispersion:
            is_own = np.array([medium.material == material for medium in media])[regions, None]
            term, function = formulation.dispersive_term(dispersion)
            of_materials.append(_WeightedTerm(function, term, weights[term] * is_own))
            weights[term] = weights[term] * ~is_own
    stiffness = _WeightedTerm(ONE, Term.STIFFNESS, weights[Term.STIFFNESS])
    mass = _WeightedTerm(MINUS_SQUARE, Term.MASS, weights[Term.MASS])
    return [stiffness, mass, *of_materials]


class Matrices:
    """Those of one space, assembled once for all its azimuthal orders and parities. All of it is collective.

    Args:
        is_shared: Whether more than one sector will come. If not, the parts of the field aren't kept apart.
    """

    def __init__(
        self,
        formulation: Formulation,
        structure: ScaledStructure,
        space: Space,
        truncation: Truncation,
        is_shared: bool,
    ) -> None:
        self._formulation, self._structure, self._truncation = formulation, structure, truncation
        self._space, self._is_shared = space, is_shared
        self._on_boundary = BoundaryAssembler(formulation, space)
        self._pairing = Pairing.of(space, structure.frame.periods)
        self._terms = _weighted_terms(formulation, structure, space)
        has_tensors = space.comm.allreduce(any(each.weights.is_tensor for each in self._terms), MPI.LOR)
        self._assembler: Assembler | None = Assembler(formulation, space, truncation.stretch, has_tensors)
        self._pattern = self._assembler.pattern()
        self._parts: dict[int, list[np.ndarray]] = {}
        self._of_last_order: dict[int, CellTerms] = {}

    def for_another(self, structure: ScaledStructure, truncation: Truncation) -> "Matrices":
        """The same cells' matrices, for another Bloch vector or DtN map. Neither truncation may have a PML."""
        other = copy(self)
        other._structure = structure  # noqa: SLF001
        other._truncation = truncation  # noqa: SLF001
        return other

    def _assembled(self, factors: dict[int, float]) -> list[np.ndarray]:
        """The entries of each term."""
        assert self._assembler
        return [self._assembler.weighted(each.term, factors, each.weights) for each in self._terms]

    def _entries(self, part: int) -> list[np.ndarray]:
        """Of each term, for one part of the field."""
        if part not in self._parts:
            self._parts[part] = self._assembled({part: 1})
            if len(self._formulation.factors(0)) == 1:
                # Nothing more will be assembled, so DOLFINx's own matrix can go.
                self._assembler = None
        return self._parts[part]

    def _sum_of_kept_parts(self, factors: dict[int, float]) -> list[np.ndarray]:
        """Σ c² times the parts' entries. A field that is one part alone needs no copy."""
        # The orders come in turn, so a part that this one lacks is done with.
        self._parts = {part: entries for part, entries in self._parts.items() if part in factors}
        (first, factor), *others = factors.items()
        sums = self._entries(first)
        if others or factor != 1:
            sums = [factor**2 * entries for entries in sums]
        for part, factor in others:
            for total, entries in zip(sums, self._entries(part)):
                if len(total):
                    zaxpy(entries, total, a=factor**2)
        return sums

    def _cell_terms(self, order: int) -> CellTerms:
        factors = {part: factor for part, factor in enumerate(self._formulation.factors(order)) if factor}
        sums = self._sum_of_kept_parts(factors) if self._is_shared else self._assembled(factors)
        return CellTerms(self._pattern, [(term.function, entries) for term, entries in zip(self._terms, sums)])

    def operator(self, sector: Sector) -> tuple[Operator, Boundary]:
        """That of a sector, and its truncation."""
        if sector.order not in self._of_last_order:
            self._of_last_order.clear()
            self._of_last_order[sector.order] = self._cell_terms(sector.order)
        space, comm = self._space.in_sector(sector), self._space.comm
        boundary = self._truncation.on(self._on_boundary.in_sector(sector), self._structure)
        shape = boundary.shape_on(space)
        added_rows = shape[0] - space.rows
        added = boundary.terms(shape)
        cells = self._of_last_order[sector.order]
        constraint = constraint_of(self._structure, space, self._pairing, bool(self._truncation.stretch), added_rows)
        return Operator(comm, added, cells=cells, constraint=constraint), boundary
