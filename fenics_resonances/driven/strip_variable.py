"""A variable t(ω) in which a lattice's response has no branch point at the two thresholds round a strip.

Between the thresholds a and b, the response is an analytic function of the roots √(ω - a) and √(b - ω). Both are
analytic in the angle t with tan t = √(ω - a)/√(b - ω). With only one threshold, t is its root.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class StripVariable:
    """t rises with the real frequency. Beyond a threshold, its root is continued as the orders' β is.

    Attributes:
        left, right: The thresholds a and b. One that is infinite is none.
    """

    left: float
    right: float

    def _roots(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """√(ω - a) and √(b - ω). That of a missing threshold is 1."""
        omega = np.asarray(omega, complex)
        after = before = np.ones_like(omega)
        if np.isfinite(self.left):
            after = np.where(omega.real >= self.left, np.sqrt(omega - self.left), 1j * np.sqrt(self.left - omega))
        if np.isfinite(self.right):
            before = np.where(omega.real <= self.right, np.sqrt(self.right - omega), -1j * np.sqrt(omega - self.right))
        return after, before

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        after, before = self._roots(omega)
        if np.isfinite(self.left) and np.isfinite(self.right):
            return -1j * np.log((before + 1j * after) / np.sqrt(self.right - self.left))
        if np.isfinite(self.left):
            return after
        return -before if np.isfinite(self.right) else np.asarray(omega, complex)

    def slope(self, omega: np.ndarray) -> np.ndarray:
        """dt/dω."""
        after, before = self._roots(omega)
        has_threshold = np.isfinite(self.left) or np.isfinite(self.right)
        return (0.5 if has_threshold else 1) / (after * before)

    def frequency(self, t: np.ndarray) -> np.ndarray:
        """ω of real t."""
        if np.isfinite(self.left) and np.isfinite(self.right):
            return self.left + (self.right - self.left) * np.sin(t) ** 2
        if np.isfinite(self.left):
            return self.left + t**2
        return self.right - t**2 if np.isfinite(self.right) else t
