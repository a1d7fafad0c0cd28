"""Light in 3D: E in Nédélec elements, with curl(ρ curl E) - ω²ηE = 0. `Formulation` describes the methods."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import basix
import basix.ufl
import numpy as np
import ufl

from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.fields.edge_elements import EdgeSpace
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.space import Space
from fenics_resonances.fields.surfaces import EquivalenceSurface
from fenics_resonances.forms.helmholtz import mass
from fenics_resonances.forms.maxwell import curl_curl, maxwell_pml_tensors
from fenics_resonances.formulations.formulation import Factors, PmlTensors, Term
from fenics_resonances.formulations.materials import MaterialIntegrals
from fenics_resonances.formulations.roughness import EnergyTerms, electric_terms
from fenics_resonances.formulations.sources import Incident, Sources, total_derivatives, total_values
from fenics_resonances.meshing.partition import Partition


def nedelec(cell_type: str, degree: int, discontinuous: bool = False) -> ufl.AbstractFiniteElement:
    """Of the first kind. Its gradients are those of the Lagrange element of the same degree."""
    return basix.ufl.element("N1curl", cell_type, degree, basix.LagrangeVariant.legendre, discontinuous=discontinuous)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of vectors by (cell, point, coordinate, field)."""
    return np.cross(first, second, axis=2)


@dataclass(frozen=True)
class Maxwell(MaterialIntegrals):
    name: str = "Maxwell"
    extra_degree: int = 0
    point_source_is_dipole = True
    # Those of E and of H have opposite signs.
    errors_can_cancel_at_edges = True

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

    def surface_sources(
        self,
        surface: EquivalenceSurface,
        omega: np.ndarray,
        fields: np.ndarray | None,
        incident: Incident | None = None,
    ) -> Sources:
        """s = ρ curl E × ∇χ and d = ρ₀E × ∇χ. A conductor has only the first, which is its surface current."""
        patch = surface.patch
        slopes = (surface.slopes * patch.weights[..., None])[..., None]
        rho = self._coefficients(patch, omega).rho
        electric = _cross(rho.times(total_derivatives(patch, fields, incident)), slopes)
        magnetic = None
        if not surface.wall:
            rho_outside = self.structure.reference_at(patch.points, omega)[0]
            magnetic = _cross(rho_outside[:, :, None] * total_values(patch, fields, incident), slopes)
        return Sources(patch.cells, patch.points, electric, magnetic)

    def cut_off(self, surface: EquivalenceSurface, wave: Incident) -> Incident:
        cutoff = surface.cutoff[..., None, None]
        return Incident(
            cutoff * wave.values, cutoff * wave.derivatives + _cross(surface.slopes[..., None], wave.values)
        )

    def derivative(self, partials: np.ndarray) -> np.ndarray:
        # curl E = Σ eᵢ × ∂E/∂xᵢ
        return np.cross(np.eye(3)[:, None], partials).sum(axis=0)

    def energy_terms(self, space: Space, fields: np.ndarray) -> Iterator[EnergyTerms]:
        return electric_terms(space, fields)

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
        """Z₀H = ρ curl E/(ik₀)."""
        return (
            -1j
            * rho[:, None]
            * slopes
            / (omega * self.structure.physics.speed(self.structure.media[0].background.values))
        )
