"""The outgoing Green function of -Δ - ω²."""

from typing import Any

import numpy as np
import scipy.special


def outgoing_green_function(dimension: int, omega: Any, r: Any) -> Any:
    """Φ at the distance r."""
    if dimension == 2:
        return 0.25j * scipy.special.hankel1(0, omega * r)
    wave = np.exp(1j * omega * r)
    return 0.5j / omega * wave if dimension == 1 else wave / (4 * np.pi * r)


def outgoing_green_slope(dimension: int, omega: Any, r: Any) -> Any:
    """dΦ/dr."""
    if dimension == 2:
        return -0.25j * omega * scipy.special.hankel1(1, omega * r)
    return outgoing_green_function(dimension, omega, r) * (1j * omega - (1 / r if dimension == 3 else 0))
