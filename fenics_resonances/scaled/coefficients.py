"""The one type of a material's coefficients ρ and η, each of which may be a tensor.

A step that holds only for isotropic materials says so by calling `isotropic`, which refuses a tensor.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fenics_resonances.errors import SolverError

# A number, or one for each of some points or frequencies.
Quantity = complex | np.ndarray


@dataclass(frozen=True)
class Coefficient:
    """ρ or η at some samples, which are points, frequencies or both.

    Attributes:
        values: By sample. A tensor has two more axes, for its Cartesian components, and is symmetric.
    """

    values: np.ndarray
    is_tensor: bool = False

    @property
    def tensor_shape(self) -> tuple[int, ...]:
        return self.values.shape[-2:] if self.is_tensor else ()

    @property
    def imag(self) -> "Coefficient":
        return replace(self, values=self.values.imag)

    @property
    def is_zero(self) -> bool:
        return not self.values.any()

    def isotropic(self) -> np.ndarray:
        """One number for each sample."""
        if self.is_tensor:
            raise SolverError("this step holds only for isotropic materials")
        return self.values

    def as_tensor(self, size: int) -> np.ndarray:
        """By (sample, row, column)."""
        return self.values if self.is_tensor else self.values[..., None, None] * np.eye(size)

    def principal_values(self) -> np.ndarray:
        """A tensor's eigenvalues, or the one number, along a new last axis."""
        return np.linalg.eigvals(self.values) if self.is_tensor else self.values[..., None]

    def spread(self, samples: tuple[int, ...]) -> "Coefficient":
        """Broadcast to samples of this shape."""
        return replace(self, values=np.broadcast_to(self.values, samples + self.tensor_shape))

    def with_frequency_axis(self) -> "Coefficient":
        """With one more axis of samples, the last, of the length one."""
        return replace(self, values=np.expand_dims(self.values, -1 - len(self.tensor_shape)))

    def reflected(self, matrix: np.ndarray) -> "Coefficient":
        """R C Rᵀ, for a reflection or a rotation R."""
        return replace(self, values=matrix @ self.values @ matrix.mT) if self.is_tensor else self

    def __mul__(self, factors: Quantity) -> "Coefficient":
        """Times a number for each sample."""
        factors = np.asarray(factors)
        return replace(self, values=self.values * (factors[..., None, None] if self.is_tensor else factors))

    def __sub__(self, other: "Coefficient") -> "Coefficient":
        tensor_shape = self.tensor_shape or other.tensor_shape
        if not tensor_shape:
            return Coefficient(self.values - other.values)
        size = tensor_shape[0]
        return Coefficient(self.as_tensor(size) - other.as_tensor(size), is_tensor=True)

    def times(self, fields: np.ndarray) -> np.ndarray:
        """C u. The samples are by (cell, point, field), and the fields by (cell, point, [component,] field)."""
        if self.is_tensor:
            return np.einsum("...fij,...jf->...if", self.values, fields)
        has_components = fields.ndim > self.values.ndim
        return fields * (self.values[..., None, :] if has_components else self.values)

    @classmethod
    def gathered(cls, samples: tuple[int, ...], parts: list[tuple[np.ndarray, "Coefficient"]]) -> "Coefficient":
        """One for samples of a shape, from parts that each fill some rows. The other rows are zero."""
        tensor_shape = max((part.tensor_shape for _, part in parts), default=())
        values = np.zeros(samples + tensor_shape, complex)
        for rows, part in parts:
            values[rows] = part.as_tensor(tensor_shape[0]) if tensor_shape else part.values
        return cls(values, bool(tensor_shape))


class Coefficients(NamedTuple):
    """ρ and η of -∇·(ρ∇u) - ω²ηu = 0, or of curl(ρ curl E) - ω²ηE = 0, at the same samples."""

    rho: Coefficient
    eta: Coefficient

    @classmethod
    def of_numbers(cls, rho: Quantity, eta: Quantity) -> "Coefficients":
        """Isotropic ones."""
        return cls(Coefficient(np.asarray(rho, complex)), Coefficient(np.asarray(eta, complex)))

    @classmethod
    def gathered(cls, samples: tuple[int, ...], parts: Iterable[tuple[np.ndarray, "Coefficients"]]) -> "Coefficients":
        """As `Coefficient.gathered`."""
        of_rho, of_eta = [], []
        for rows, part in parts:
            of_rho.append((rows, part.rho))
            of_eta.append((rows, part.eta))
        return cls(Coefficient.gathered(samples, of_rho), Coefficient.gathered(samples, of_eta))

    def isotropic(self) -> np.ndarray:
        """The numbers by (coefficient, sample)."""
        return np.array(np.broadcast_arrays(self.rho.isotropic(), self.eta.isotropic()))

    def principal_pairs(self) -> np.ndarray:
        """Each principal value of ρ with each of η, at every sample, by (coefficient, pair).

        A wave in any direction is no shorter than that in the isotropic medium of one of these pairs.
        """
        rho = self.rho.principal_values()[..., :, None]
        eta = self.eta.principal_values()[..., None, :]
        return np.reshape(np.broadcast_arrays(rho, eta), (2, -1))

    def spread(self, samples: tuple[int, ...]) -> "Coefficients":
        return Coefficients(self.rho.spread(samples), self.eta.spread(samples))

    def scaled(self, factors: Quantity) -> "Coefficients":
        """Both times a number for each sample."""
        return Coefficients(self.rho * factors, self.eta * factors)

    def minus(self, other: "Coefficients") -> "Coefficients":
        return Coefficients(self.rho - other.rho, self.eta - other.eta)

    def with_frequency_axis(self) -> "Coefficients":
        return Coefficients(self.rho.with_frequency_axis(), self.eta.with_frequency_axis())
