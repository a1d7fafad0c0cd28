"""The one owner of left eigenvectors.

A mode has a right vector with F(ω)u = 0, and a left one with vᵀF(ω) = 0. Its norm, its residue and every first-order
change of ω are products vᵀBu. A complex symmetric F has v = u, which then costs neither memory nor work. No other
module may assume that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

# Some of the modes, as NumPy takes them.
Columns = np.ndarray | slice | list[int]
Transform = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Eigenvectors:
    """Those of some modes, or anything linear in them, such as their values. The last axis is that of the modes.

    Attributes:
        right: u.
        distinct_left: v, or None if that is u.
    """

    right: np.ndarray
    distinct_left: np.ndarray | None = None

    @classmethod
    def joined(cls, parts: Sequence["Eigenvectors"]) -> "Eigenvectors":
        """The modes of all the parts in turn."""
        right = np.concatenate([part.right for part in parts], axis=-1)
        if all(part.are_symmetric for part in parts):
            return cls(right)
        return cls(right, np.concatenate([part.left for part in parts], axis=-1))

    @property
    def are_symmetric(self) -> bool:
        """Whether v = u."""
        return self.distinct_left is None

    @property
    def left(self) -> np.ndarray:
        return self.right if self.distinct_left is None else self.distinct_left

    @property
    def count(self) -> int:
        return self.right.shape[-1]

    def mapped(self, transform: Transform, of_left: Transform | None = None) -> "Eigenvectors":
        """With a function applied to u and to any distinct v. `of_left` takes its place for v."""
        right = transform(self.right)
        if self.distinct_left is None:
            return Eigenvectors(right)
        return Eigenvectors(right, (of_left or transform)(self.distinct_left))

    def mean_of(self, squares: Transform) -> np.ndarray:
        """√(q(u) q(v)) for a sum of squares q. That bounds the same sum of products of v and u (Cauchy and Schwarz)."""
        sums = self.mapped(squares)
        return sums.right if self.are_symmetric else np.sqrt(sums.right * sums.left)

    def subtract(self, columns: Columns, changes: "Eigenvectors") -> None:
        """From some of the modes, in place."""
        self.right[..., columns] -= changes.right
        if self.distinct_left is not None:
            self.distinct_left[..., columns] -= changes.left

    def __getitem__(self, columns: Columns) -> "Eigenvectors":
        return self.mapped(lambda block: block[..., columns])

    def __setitem__(self, columns: Columns, new: "Eigenvectors") -> None:
        self.right[..., columns] = new.right
        if self.distinct_left is not None:
            self.distinct_left[..., columns] = new.left
