"""Rectangles of the complex plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class FrequencyBox:
    """left ≤ Re z ≤ right and bottom ≤ Im z ≤ top."""

    left: float
    right: float
    bottom: float
    top: float

    @classmethod
    def around(cls, z: complex, half_side: float) -> "FrequencyBox":
        return cls(z.real, z.real, z.imag, z.imag).grown(half_side)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def center(self) -> complex:
        return complex(self.left + self.right, self.bottom + self.top) / 2

    @property
    def radius(self) -> float:
        return abs(complex(self.width, self.height)) / 2

    def contains(self, z: Any) -> Any:
        return self.nearest(z) == z

    def nearest(self, z: Any) -> Any:
        """The points of the box that are closest to z."""
        return np.clip(np.real(z), self.left, self.right) + 1j * np.clip(np.imag(z), self.bottom, self.top)

    def grown(self, margin: float) -> "FrequencyBox":
        return FrequencyBox(self.left - margin, self.right + margin, self.bottom - margin, self.top + margin)

    def scaled(self, factor: float) -> "FrequencyBox":
        return FrequencyBox(self.left * factor, self.right * factor, self.bottom * factor, self.top * factor)

    def overlap(self, other: "FrequencyBox") -> "FrequencyBox":
        """The common part; it has no positive width or height if there is none."""
        left, right = max(self.left, other.left), min(self.right, other.right)
        return FrequencyBox(left, right, max(self.bottom, other.bottom), min(self.top, other.top))

    def meets(self, other: "FrequencyBox") -> bool:
        common = self.overlap(other)
        return common.width > 0 and common.height > 0

    def without(self, hole: "FrequencyBox") -> list["FrequencyBox"]:
        """Up to four boxes that make up the rest."""
        if not self.meets(hole):
            return [self]
        hole = self.overlap(hole)
        parts = [
            FrequencyBox(self.left, hole.left, self.bottom, self.top),
            FrequencyBox(hole.right, self.right, self.bottom, self.top),
            FrequencyBox(hole.left, hole.right, self.bottom, hole.bottom),
            FrequencyBox(hole.left, hole.right, hole.top, self.top),
        ]
        return [part for part in parts if part.width > 0 and part.height > 0]

    def halves(self, sideways: bool) -> tuple["FrequencyBox", "FrequencyBox"]:
        x, y = self.center.real, self.center.imag
        if sideways:
            return FrequencyBox(self.left, x, self.bottom, self.top), FrequencyBox(x, self.right, self.bottom, self.top)
        return FrequencyBox(self.left, self.right, self.bottom, y), FrequencyBox(self.left, self.right, y, self.top)

    def boundary(self, per_side: int) -> np.ndarray:
        """Points along the sides, anticlockwise from the lower left corner."""
        xs, ys = ((self.left, self.right, self.right, self.left), (self.bottom, self.bottom, self.top, self.top))
        corners = np.array(xs) + 1j * np.array(ys)
        return np.linspace(corners, np.roll(corners, -1), per_side, endpoint=False).T.ravel()

    def grid(self, columns: int, rows: int) -> np.ndarray:
        """Points of shape (rows, columns)."""
        return np.linspace(self.left, self.right, columns) + 1j * np.linspace(self.bottom, self.top, rows)[:, None]
