"""Rectangles of the complex plane."""

from dataclasses import dataclass, replace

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
        """The square with the centre z."""
        return cls(z.real, z.real, z.imag, z.imag).grown(half_side)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def has_area(self) -> bool:
        return self.width > 0 and self.height > 0

    @property
    def center(self) -> complex:
        return complex(self.left + self.right, self.bottom + self.top) / 2

    @property
    def radius(self) -> float:
        """Half the diagonal."""
        return abs(complex(self.width, self.height)) / 2

    def contains(self, z: complex | np.ndarray) -> np.ndarray:
        """Which points are inside the box or on its boundary."""
        return self.nearest(z) == z

    def nearest(self, z: complex | np.ndarray) -> np.ndarray:
        """The points of the box that are closest to z."""
        x = np.clip(np.real(z), self.left, self.right)
        y = np.clip(np.imag(z), self.bottom, self.top)
        return x + 1j * y

    def distance(self, z: complex | np.ndarray) -> np.ndarray:
        """How far each point is from the box. It is zero inside."""
        return abs(self.nearest(z) - z)

    def grown(self, margin: float) -> "FrequencyBox":
        """The box with each side moved outwards by the margin."""
        return FrequencyBox(
            left=self.left - margin,
            right=self.right + margin,
            bottom=self.bottom - margin,
            top=self.top + margin,
        )

    def scaled(self, factor: float) -> "FrequencyBox":
        """The box in another unit: all its points times a positive factor."""
        return FrequencyBox(
            left=self.left * factor,
            right=self.right * factor,
            bottom=self.bottom * factor,
            top=self.top * factor,
        )

    def overlap(self, other: "FrequencyBox") -> "FrequencyBox":
        """The common part; it has no positive width or height if there is none."""
        left = max(self.left, other.left)
        right = min(self.right, other.right)
        bottom = max(self.bottom, other.bottom)
        top = min(self.top, other.top)
        return FrequencyBox(left, right, bottom, top)

    def meets(self, other: "FrequencyBox") -> bool:
        """Whether the two share more than a side or a corner."""
        return self.overlap(other).has_area

    def without(self, hole: "FrequencyBox") -> list["FrequencyBox"]:
        """Up to four boxes that make up the rest."""
        if not self.meets(hole):
            return [self]
        hole = self.overlap(hole)
        to_the_left = replace(self, right=hole.left)
        to_the_right = replace(self, left=hole.right)
        below = replace(hole, bottom=self.bottom, top=hole.bottom)
        above = replace(hole, bottom=hole.top, top=self.top)
        return [part for part in (to_the_left, to_the_right, below, above) if part.has_area]

    def cut_at_real(self, x: float) -> tuple["FrequencyBox", "FrequencyBox"]:
        """The parts to the left and to the right of Re z = x."""
        return replace(self, right=x), replace(self, left=x)

    def cut_at_imag(self, y: float) -> tuple["FrequencyBox", "FrequencyBox"]:
        """The parts below and above Im z = y."""
        return replace(self, top=y), replace(self, bottom=y)

    def halves(self, sideways: bool) -> tuple["FrequencyBox", "FrequencyBox"]:
        """The left and the right half if `sideways`, and otherwise the lower and the upper."""
        if sideways:
            return self.cut_at_real(self.center.real)
        return self.cut_at_imag(self.center.imag)

    def boundary(self, per_side: int) -> np.ndarray:
        """Points along the sides, anticlockwise from the lower left corner."""
        x = np.array([self.left, self.right, self.right, self.left])
        y = np.array([self.bottom, self.bottom, self.top, self.top])
        corners = x + 1j * y
        next_corners = np.roll(corners, -1)
        sides = np.linspace(corners, next_corners, per_side, endpoint=False)
        return sides.T.ravel()

    def grid(self, columns: int, rows: int) -> np.ndarray:
        """Points of shape (rows, columns)."""
        x = np.linspace(self.left, self.right, columns)
        y = np.linspace(self.bottom, self.top, rows)
        return x + 1j * y[:, None]


def without_holes(boxes: list[FrequencyBox], holes: list[FrequencyBox]) -> list[FrequencyBox]:
    """Boxes that make up what the holes leave of the given ones."""
    for hole in holes:
        rest = []
        for box in boxes:
            rest += box.without(hole)
        boxes = rest
    return boxes
