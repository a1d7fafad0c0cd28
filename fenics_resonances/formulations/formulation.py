"""What the rest of the program may ask of a formulation.

Every formulation has a stiffness term weighted by ρ and a mass term weighted by η: F(ω) = A(ρ) - ω²M(η). Below, `omega`
holds one scaled frequency for each column of `fields`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import Protocol

import numpy as np
import ufl

from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.space import Space
from fenics_resonances.fields.surfaces import EquivalenceSurface
from fenics_resonances.formulations.roughness import EnergyTerms
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.scaled.coefficients import Coefficients
from fenics_resonances.scaled.structure import ScaledStructure

# From a position in space to a PML's tensor A and scalar B, as forms/pml.py gives them.
PmlTensors = Callable[[ufl.core.expr.Expr], tuple[ufl.core.expr.Expr, ufl.core.expr.Expr]]
# Of the parts of a field: numbers, or constants of UFL.
Factors = Sequence[float] | Sequence[ufl.Constant]


class Term(IntEnum):
    """The terms of the weak form."""

    STIFFNESS = 1
    MASS = 2


class Formulation(Protocol):
    """The unknown of one structure, and its weak form."""

    @property
    def structure(self) -> ScaledStructure:
        """The one whose materials it weighs its terms with."""

    @property
    def name(self) -> str:
        """Formulations of one name have the same forms, and share them when they are compiled."""

    @property
    def extra_degree(self) -> int:
        """That of the polynomial factors in its integrands, beside the two basis functions."""

    @property
    def point_source_is_dipole(self) -> bool:
        """Whether it is, and so has a near field that any loss beside it takes much power from."""

    @property
    def errors_can_cancel_at_edges(self) -> bool:
        """Whether an edge in 3D causes errors of both signs, so that the change between two degrees can vanish."""

    def space(self, partition: Partition, degree: int) -> Space:
        """Of the unknown. Collective."""

    def factors(self, order: int) -> tuple[float, ...]:
        """Those of the parts that a field of an azimuthal order is the sum of. No term couples two parts."""

    def terms(
        self,
        rho: ufl.core.expr.Expr,
        eta: ufl.core.expr.Expr,
        u: ufl.Argument,
        v: ufl.Argument,
        dx: Mapping[Term, ufl.Measure],
        factors: Factors,
    ) -> ufl.Form:
        """The sum of the weighted terms, each with its own measure, for fields whose parts have these factors."""

    def trace_element(self, facet_type: str, degree: int) -> ufl.AbstractFiniteElement:
        """One on a facet, whose basis is what is left there of the cell's, in the same order."""

    def on_boundary(self, u: ufl.Argument, factors: Factors) -> ufl.core.expr.Expr:
        """What the DtN map acts on, from a function of that element."""

    def boundary_weight(self, x: ufl.SpatialCoordinate) -> ufl.core.expr.Expr:
        """The area in space for each unit of that of the mesh's boundary."""

    def pml_weights(self, x: ufl.SpatialCoordinate, tensors: PmlTensors) -> tuple[ufl.core.expr.Expr, ...]:
        """The factors of ρ and η in a PML."""

    def dispersive_term(self, dispersion: Dispersion) -> tuple[Term, Rational]:
        """The term that a dispersive material enters, and the function of ω that multiplies its matrix."""

    def sources(
        self, patch: Patch, omega: np.ndarray, fields: np.ndarray | None, incident: Incident | None = None
    ) -> Sources:
        """What the sum of the fields and an incident wave induces."""

    def surface_sources(
        self,
        surface: EquivalenceSurface,
        omega: np.ndarray,
        fields: np.ndarray | None,
        incident: Incident | None = None,
    ) -> Sources:
        """Green's surface terms of that sum: the sources that stand in for all that lies where χ = 1."""

    def cut_off(self, surface: EquivalenceSurface, wave: Incident) -> Incident:
        """χ times a wave."""

    def absorption(
        self, patch: Patch, omega: np.ndarray, fields: np.ndarray, incident: Incident | None = None
    ) -> np.ndarray:
        """-Im ūᵀF(ω)u over the patch for that sum, at real frequencies: ω times the absorbed power."""

    def perturbation(self, patch: Patch, changes: Coefficients, omega: np.ndarray, vectors: Eigenvectors) -> np.ndarray:
        """The matrix of vᵢᵀ δF(ωⱼ) uⱼ over a patch.

        Args:
            changes: δρ and δη by (cell, point, mode). The last axis may have the length one.
        """

    def derivative(self, partials: np.ndarray) -> np.ndarray:
        """The gradient or the curl by (point, coordinate), from ∂u/∂xᵢ by (i, point, [component])."""

    def energy_terms(self, space: Space, fields: np.ndarray) -> Iterator[EnergyTerms]:
        """Over this rank's physical cells, of the energy in which a mode of the mesh is rough."""

    def sensitivity_to_interface(
        self, patch: Patch, normals: np.ndarray, sides: np.ndarray, omega: np.ndarray, fields: np.ndarray
    ) -> np.ndarray:
        """A bound on |uᵀδF u| for each unit of volume that an interface sweeps, by (cell, field).

        Args:
            patch: One point of the interface in each cell.
            normals: By (cell, coordinate).
            sides: ρ and η in the cell and beyond the interface, by (side, coefficient, cell, field).
                Both are 0 in a wall.
        """

    def companion_field(self, slopes: np.ndarray, rho: np.ndarray, omega: complex) -> np.ndarray:
        """The field that goes with u, from its derivatives by (point, coordinate) and the relative ρ there."""
