"""The integrals over a material that all formulations share. `Formulation` describes the methods.

The weak form is ∫ Dv·ρDu - ω² v·ηu, where D is the gradient of a scalar or the curl of a vector. A patch gives u and
Du, and a `Coefficient` multiplies either, so nothing here depends on the physics.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.patch import Patch
from fenics_resonances.formulations.sources import Incident, Sources, total_derivatives, total_values
from fenics_resonances.scaled.coefficients import Coefficient, Coefficients
from fenics_resonances.scaled.structure import ScaledStructure


def _sum_of_squares(weight: Coefficient, fields: np.ndarray) -> np.ndarray:
    """Σ ū·Cu over the points, for each field and a real C."""
    products = (fields.conj() * weight.times(fields)).real
    return products.reshape(-1, products.shape[-1]).sum(axis=0)


def sum_of_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix of Σ vᵢ·uⱼ over all axes but the last."""
    return left.reshape(-1, left.shape[-1]).T @ right.reshape(-1, right.shape[-1])


@dataclass(frozen=True)
class MaterialIntegrals:
    structure: ScaledStructure

    def _weighted(self, patch: Patch, coefficients: Coefficients) -> Coefficients:
        return coefficients.scaled(patch.weights[..., None])

    def _coefficients(self, patch: Patch, omega: np.ndarray) -> Coefficients:
        return self.structure.media[patch.region].at(patch.points, omega)

    def sources(
        self, patch: Patch, omega: np.ndarray, fields: np.ndarray | None, incident: Incident | None = None
    ) -> Sources:
        # s = ω²(η - η₀)u and d = -(ρ - ρ₀)Du, where the reference medium has ρ₀ and η₀.
        reference = Coefficients.of_numbers(*self.structure.reference_at(patch.points, omega))
        rho, eta = self._weighted(patch, self._coefficients(patch, omega).minus(reference))
        monopoles = dipoles = None
        if not eta.is_zero:
            monopoles = (eta * omega**2).times(total_values(patch, fields, incident))
        if not rho.is_zero:
            dipoles = (rho * -1).times(total_derivatives(patch, fields, incident))
        return Sources(patch.cells, patch.points, monopoles, dipoles)

    def absorption(
        self, patch: Patch, omega: np.ndarray, fields: np.ndarray, incident: Incident | None = None
    ) -> np.ndarray:
        # ∫ ω² ū·(Im η)u - Dū·(Im ρ)Du
        rho, eta = self._weighted(patch, self._coefficients(patch, omega))
        power = np.zeros(len(omega))
        if not eta.imag.is_zero:
            power += omega**2 * _sum_of_squares(eta.imag, total_values(patch, fields, incident))
        if not rho.imag.is_zero:
            power -= _sum_of_squares(rho.imag, total_derivatives(patch, fields, incident))
        return power

    def perturbation(self, patch: Patch, changes: Coefficients, omega: np.ndarray, vectors: Eigenvectors) -> np.ndarray:
        # ∫ Dv·δρ Du - ω² v·δη u
        rho, eta = self._weighted(patch, changes)
        matrix = np.zeros((vectors.count, vectors.count), complex)
        if not rho.is_zero:
            derivatives = vectors.mapped(patch.derivatives)
            matrix += sum_of_products(derivatives.left, rho.times(derivatives.right))
        if not eta.is_zero:
            values = vectors.mapped(patch.values)
            matrix -= omega**2 * sum_of_products(values.left, eta.times(values.right))
        return matrix
