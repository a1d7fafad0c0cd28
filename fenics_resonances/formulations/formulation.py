"""What the rest of the program may ask of a formulation.

Every formulation has a stiffness term weighted by ρ and a mass term weighted by η: F(ω) = A(ρ) - ω²M(η). Below, `omega`
holds one scaled frequency for each column of `fields`.
"""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Protocol

import numpy as np
import ufl

from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.fields.patch import Patch
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.scaled.critical import Singularities
from fenics_resonances.scaled.waves import Waves


class Term(IntEnum):
    """The terms of the weak form. Their numbers mark their integrals."""

    STIFFNESS = 1
    MASS = 2


class Formulation(Protocol):
    """The unknown of one structure, and its weak form."""

    @property
    def name(self) -> str:
        """Formulations of one name have the same forms, and share them when they are compiled."""

    @property
    def mesh_dimension(self) -> int:
        """That of the cells, which may be lower than that of space."""

    def element(self, cell_type: str, degree: int) -> ufl.AbstractFiniteElement:
        """The element of the unknown."""

    def terms(
        self, rho: ufl.core.expr.Expr, eta: ufl.core.expr.Expr, u: ufl.Argument, v: ufl.Argument, dx: ufl.Measure
    ) -> ufl.Form:
        """The sum of the weighted terms, each over the subdomain of its `Term`."""

    def pml_weights(self, x: ufl.SpatialCoordinate, layer: Sequence[ufl.Constant]) -> tuple[ufl.core.expr.Expr, ...]:
        """What takes the place of ρ and η in a radial PML, from its start, the end of its ramp and its strength."""

    def dispersive_term(self, dispersion: Dispersion) -> tuple[Term, Rational]:
        """The term that a dispersive material enters, and the function of ω that multiplies its matrix."""

    def singular_frequencies(self, waves: Waves) -> Iterator[Singularities]:
        """Where the eigenvalues accumulate."""

    def sources(
        self, patch: Patch, omega: np.ndarray, fields: np.ndarray | None, incident: Incident | None = None
    ) -> Sources:
        """What the sum of the fields and an incident wave induces."""

    def absorption(
        self, patch: Patch, omega: np.ndarray, fields: np.ndarray, incident: Incident | None = None
    ) -> np.ndarray:
        """-Im ūᵀF(ω)u over the patch for that sum, at real frequencies: ω times the absorbed power."""

    def perturbation(self, patch: Patch, changes: np.ndarray, omega: complex, fields: np.ndarray) -> np.ndarray:
        """The matrix UᵀδF U over the patch, for changes of ρ and η by (coefficient, cell, point)."""

    def squares(self, patch: Patch, fields: np.ndarray) -> np.ndarray:
        """uᵀAu and uᵀMu over the patch for ρ = η = 1, by (term, field)."""

    def sensitivity_to_interface(
        self, patch: Patch, normals: np.ndarray, sides: np.ndarray, omega: np.ndarray, fields: np.ndarray
    ) -> np.ndarray:
        """A bound on |uᵀδF u| for each unit of volume that an interface sweeps, by (cell, field).

        Args:
            patch: One point of the interface in each cell.
            normals: By (cell, coordinate).
            sides: ρ and η in the cell and beyond the interface, by (side, coefficient, cell, field).
        """

    def companion_field(self, gradients: np.ndarray, rho: np.ndarray, omega: complex) -> np.ndarray:
        """The field that goes with u, from its gradients by (point, coordinate) and the relative ρ at those points."""
