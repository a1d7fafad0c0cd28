"""Light in 3D: E in Nédélec elements, with curl curl E - ω²εE = 0. `Formulation` describes the methods."""

from collections.abc import Mapping
from dataclasses import dataclass

import basix
import basix.ufl
import numpy as np
import ufl

from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.fields.edge_elements import EdgeSpace
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.sheets import Sheet
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.helmholtz import mass
from fenics_resonances.forms.maxwell import curl_curl, maxwell_pml_tensors
from fenics_resonances.formulations.formulation import Factors, PmlTensors, Term
from fenics_resonances.formulations.sources import Incident, Sources, contrasts, losses, total_derivatives, total_values
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.scaled.structure import ScaledStructure


def nedelec(cell_type: str, degree: int, discontinuous: bool = False) -> ufl.AbstractFiniteElement:
    """Of the first kind. Its gradients are those of the Lagrange element of the same degree."""
    return basix.ufl.element("N1curl", cell_type, degree, basix.LagrangeVariant.legendre, discontinuous=discontinuous)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of vectors by (cell, point, coordinate, field)."""
    return np.cross(first, second, axis=2)


@dataclass(frozen=True)
class Maxwell:
    structure: ScaledStructure
    name: str = "Maxwell"
    extra_degree: int = 0

    def space(self, partition: Partition, degree: int) -> Space:
        return EdgeSpace(partition, nedelec, degree)

    def factors(self, order: int) -> tuple[float, ...]:
        return (1,)

    def terms(
        self,
        rho: ufl.core.expr.Expr,
        eta: ufl.core.expr.Expr,
        u: ufl.Argument,
        v: ufl.Argument,
        dx: Mapping[Term, ufl.Measure],
        factors: Factors,
    ) -> ufl.Form:
        return curl_curl(rho, u, v, dx[Term.STIFFNESS]) + mass(eta, u, v, dx[Term.MASS])

    def trace_element(self, facet_type: str, degree: int) -> ufl.AbstractFiniteElement:
        return nedelec(facet_type, degree, discontinuous=True)

    def on_boundary(self, u: ufl.Argument, factors: Factors) -> ufl.core.expr.Expr:
        return u

    def boundary_weight(self, x: ufl.SpatialCoordinate) -> ufl.core.expr.Expr:
        return ufl.as_ufl(1)

    def pml_weights(self, x: ufl.SpatialCoordinate, tensors: PmlTensors) -> tuple[ufl.core.expr.Expr, ...]:
        return maxwell_pml_tensors(tensors(x)[0])

    def dispersive_term(self, dispersion: Dispersion) -> tuple[Term, Rational]:
        return Term.MASS, dispersion.mass_factor()

    def sources(
        self, patch: Patch, omega: np.ndarray, fields: np.ndarray | None, incident: Incident | None = None
    ) -> Sources:
        """s = ω²(ε - ε₀)E, where the reference medium has ε₀."""
        strength = omega**2 * contrasts(self.structure, patch, omega)[1]
        return Sources(patch.cells, patch.points, total_values(patch, fields, incident) * strength[:, :, None], None)

    def sheet_sources(
        self, sheet: Sheet, omega: np.ndarray, fields: np.ndarray | None, incident: Incident | None = None
    ) -> Sources:
        """s = curl E × ∇χ and d = E × ∇χ. A conductor has only the first, which is its surface current."""
        patch = sheet.patch
        slopes = (sheet.slopes * sheet.patch.weights[..., None])[..., None]
        magnetic = None if sheet.wall else _cross(total_values(patch, fields, incident), slopes)
        return Sources(patch.cells, patch.points, _cross(total_derivatives(patch, fields, incident), slopes), magnetic)

    def cut_off(self, sheet: Sheet, wave: Incident) -> Incident:
        cutoff = sheet.cutoff[..., None, None]
        return Incident(cutoff * wave.values, cutoff * wave.derivatives + _cross(sheet.slopes[..., None], wave.values))

    def absorption(
        self, patch: Patch, omega: np.ndarray, fields: np.ndarray, incident: Incident | None = None
    ) -> np.ndarray:
        """∫ ω² Im ε |E|²."""
        loss = losses(self.structure, patch, omega)[1]
        if not loss.any():
            return np.zeros(len(omega))
        return omega**2 * (loss * (abs(total_values(patch, fields, incident)) ** 2).sum(axis=2)).sum(axis=(0, 1))

    def perturbation(self, patch: Patch, changes: np.ndarray, omega: complex, fields: np.ndarray) -> np.ndarray:
        """-∫ ω² δε E·v."""
        values = patch.values(fields)
        return -(omega**2) * np.einsum("cp,cpxi,cpxj->ij", changes[1] * patch.weights, values, values)

    def squares(self, patch: Patch, fields: np.ndarray) -> np.ndarray:
        return np.einsum("cp,kcpxm->km", patch.weights, np.square([patch.derivatives(fields), patch.values(fields)]))

    def sensitivity_to_interface(
        self, patch: Patch, normals: np.ndarray, sides: np.ndarray, omega: np.ndarray, fields: np.ndarray
    ) -> np.ndarray:
        """The moduli of ω²[ε]Eₜ² and ω²[1/ε](εEₙ)² (Johnson and others, 2002).

        At a conductor they are ω²εE² and (curl E)².
        """
        (_, inside), (rho_beyond, beyond) = sides
        values, is_wall = patch.values(fields)[:, 0], rho_beyond == 0
        across = abs(np.einsum("cx,cxm->cm", normals, values)) ** 2
        along = (abs(values) ** 2).sum(axis=1) - across
        electric = abs(omega**2 * (inside - beyond)) * (
            along + abs(inside / np.where(is_wall, inside, beyond)) * across
        )
        return electric + np.where(is_wall, (abs(patch.derivatives(fields)[:, 0]) ** 2).sum(axis=1), 0)

    def companion_field(self, slopes: np.ndarray, rho: np.ndarray, omega: complex) -> np.ndarray:
        """Z₀H = curl E/(ik₀)."""
        return -1j * slopes / (omega * self.structure.physics.speed(self.structure.media[0].background.values))
