"""One Lagrange field u with -∇·(ρ∇u) - ω²ηu = 0: TM and TE light, and sound. `Formulation` describes the methods."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import basix
import basix.ufl
import numpy as np
import ufl

from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.errors import InputError
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.space import Space
from fenics_resonances.fields.surfaces import EquivalenceSurface
from fenics_resonances.forms.helmholtz import mass, stiffness
from fenics_resonances.formulations.formulation import Factors, PmlTensors, Term
from fenics_resonances.formulations.materials import MaterialIntegrals
from fenics_resonances.formulations.roughness import EnergyTerms, gradient_terms
from fenics_resonances.formulations.sources import Incident, Sources, total_derivatives, total_values
from fenics_resonances.meshing.partition import Partition


@dataclass(frozen=True)
class Scalar(MaterialIntegrals):
    name: str = "scalar"
    extra_degree: int = 0
    point_source_is_dipole = False
    errors_can_cancel_at_edges = False

    @staticmethod
    def element(cell_type: str, degree: int) -> ufl.AbstractFiniteElement:
        return basix.ufl.element("Lagrange", cell_type, degree, basix.LagrangeVariant.gll_warped)

    def space(self, partition: Partition, degree: int) -> Space:
        return Space(partition, self.element, degree)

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
        return stiffness(rho, u, v, dx[Term.STIFFNESS]) + mass(eta, u, v, dx[Term.MASS])

    def trace_element(self, facet_type: str, degree: int) -> ufl.AbstractFiniteElement:
        return self.element(facet_type, degree)

    def on_boundary(self, u: ufl.Argument, factors: Factors) -> ufl.core.expr.Expr:
        return u

    def boundary_weight(self, x: ufl.SpatialCoordinate) -> ufl.core.expr.Expr:
        return ufl.as_ufl(1)

    def pml_weights(self, x: ufl.SpatialCoordinate, tensors: PmlTensors) -> tuple[ufl.core.expr.Expr, ...]:
        return tensors(x)

    def dispersive_term(self, dispersion: Dispersion) -> tuple[Term, Rational]:
        if self.structure.physics.inverts_permittivity:
            return Term.STIFFNESS, dispersion.stiffness_factor()
        return Term.MASS, dispersion.mass_factor()

    def surface_sources(
        self,
        surface: EquivalenceSurface,
        omega: np.ndarray,
        fields: np.ndarray | None,
        incident: Incident | None = None,
    ) -> Sources:
        """s = ρ∇χ·∇u and d = -ρ₀u∇χ. An essential wall has only that single layer, and a natural one the other."""
        patch, monopoles, dipoles = surface.patch, None, None
        slopes = (surface.slopes * patch.weights[..., None])[..., None]
        is_essential = self.structure.media[surface.wall].is_essential_wall
        if is_essential or not surface.wall:
            rho = self._coefficients(patch, omega).rho
            monopoles = (slopes * rho.times(total_derivatives(patch, fields, incident))).sum(axis=2)
        if not is_essential:
            rho_outside = self.structure.reference_at(patch.points, omega)[0]
            dipoles = -slopes * (rho_outside * total_values(patch, fields, incident))[:, :, None]
        return Sources(patch.cells, patch.points, monopoles, dipoles)

    def cut_off(self, surface: EquivalenceSurface, wave: Incident) -> Incident:
        cutoff = surface.cutoff[..., None]
        product_rule = cutoff[..., None] * wave.derivatives + surface.slopes[..., None] * wave.values[..., None]
        return Incident(cutoff * wave.values, product_rule)

    def derivative(self, partials: np.ndarray) -> np.ndarray:
        return partials.T

    def energy_terms(self, space: Space, fields: np.ndarray) -> Iterator[EnergyTerms]:
        return gradient_terms(space, fields)

    def sensitivity_to_interface(
        self, patch: Patch, normals: np.ndarray, sides: np.ndarray, omega: np.ndarray, fields: np.ndarray
    ) -> np.ndarray:
        """The moduli of Hadamard's terms ω²[η]u², [ρ](∇ₜu)² and [1/ρ](ρ∂ₙu)², where [·] is the jump."""
        (rho, eta), (rho_beyond, eta_beyond) = sides
        values = patch.values(fields)[:, 0]
        gradients = patch.derivatives(fields)[:, 0]
        across = abs(np.einsum("cx,cxm->cm", normals, gradients)) ** 2
        along = (abs(gradients) ** 2).sum(axis=1) - across
        # At a wall, only one of the last two terms is there, and it is ρ(∇u)².
        ratio = rho / np.where(rho_beyond == 0, rho, rho_beyond)
        of_gradients = abs(rho - rho_beyond) * (along + abs(ratio) * across)
        return abs(omega**2 * (eta - eta_beyond) * values**2) + of_gradients

    def companion_field(self, slopes: np.ndarray, rho: np.ndarray, omega: complex) -> np.ndarray:
        """Z₀H = curl(u ẑ)/(ik₀) for TM, and E/Z₀ = i curl(u ẑ)/(k₀ε) for TE."""
        physics, background = self.structure.physics, self.structure.media[0].background.values
        if self.structure.dimension != 2 or not physics.is_light:
            raise InputError("the companion field is for light: TM and TE problems in 2D, and maxwell")
        true_rho = rho * physics.coefficients(background)[0]
        vacuum_wavenumber = omega * physics.speed(background)
        curl = slopes[:, ::-1] * (1, -1)
        return (1j if physics.inverts_permittivity else -1j) * true_rho[:, None] * curl / vacuum_wavenumber
