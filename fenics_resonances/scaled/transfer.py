"""Transfer matrices, which carry a solution of -(ρφ')' = ρK²φ across slabs, where K² = k² - β².

Both φ and its flux ρφ' are continuous. Across a slab of the thickness d they are multiplied by

    ⎡  cos Kd       sin Kd / (ρK) ⎤
    ⎣ -ρK sin Kd    cos Kd        ⎦.

Positive factors are taken out on the way, so that nothing overflows in thick metals, long mirrors or at large β.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

# No wave overflows across so many slabs.
SLABS_PER_RESCALING = 8
# This is added to K, so that sin Kd / K has its limit d at K = 0.
TINY_WAVENUMBER = 1e-100


def normal_wavenumber(squared: np.ndarray, lateral: np.ndarray, stretch: complex) -> np.ndarray:
    """K = √(k² - β²), with the sign that decays along a stretched coordinate.

    Args:
        squared: k².
        lateral: β. It broadcasts against k².
        stretch: The coordinate's complex factor s. Then Im Ks ≥ 0.
    """
    return 1j * np.sqrt((lateral**2 - squared) * stretch**2 + 0j) / stretch


class State(NamedTuple):
    """A wave at one plane.

    Attributes:
        value: φ.
        flux: ρφ', with the derivative in the direction in which the state is carried.
        scale: The positive factor by which both were multiplied on arriving here.
    """

    value: np.ndarray
    flux: np.ndarray
    scale: np.ndarray | float = 1.0

    @classmethod
    def leaving(cls, admittance: np.ndarray) -> "State":
        """At the face of a half-space with this ρK, into which the wave leaves."""
        return cls(np.ones(1), -1j * admittance)

    def rescaled(self) -> "State":
        """The multiple with |φ| + |ρφ'| = 1."""
        scale = 1 / (abs(self.value) + abs(self.flux))
        return State(self.value * scale, self.flux * scale, scale)


class TransferMatrix(NamedTuple):
    """The entries of one slab's matrix, divided by exp(Im Kd)."""

    diagonal: np.ndarray
    flux_to_value: np.ndarray
    value_to_flux: np.ndarray

    @classmethod
    def of_slab(cls, rho: np.ndarray, normal: np.ndarray, thickness: np.ndarray | float) -> "TransferMatrix":
        """The matrix is even in K, so either root serves.

        Args:
            rho: The slab's ρ.
            normal: Its K with Im K ≥ 0, in the shape that the entries get.
            thickness: d. With arrays by slab, the entries are by slab too.
        """
        normal = normal + TINY_WAVENUMBER
        phase = normal * thickness
        # exp(-iKd) / exp(Im Kd) has the modulus 1, and exp(2iKd) at most that.
        turn = np.exp(-1j * phase.real)
        change = np.expm1(2j * phase)
        cos = turn * (1 + change / 2)
        sin = turn * change / 2j
        return cls(cos, sin / (rho * normal), -sin * rho * normal)


def carried(state: State, matrices: Iterable[TransferMatrix]) -> Iterator[State]:
    """The state beyond each of some adjacent slabs, in turn."""
    for crossed, matrix in enumerate(matrices, 1):
        value = matrix.diagonal * state.value + matrix.flux_to_value * state.flux
        flux = matrix.diagonal * state.flux + matrix.value_to_flux * state.value
        state = State(value, flux)
        if crossed % SLABS_PER_RESCALING == 0:
            state = state.rescaled()
        yield state
