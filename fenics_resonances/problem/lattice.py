"""The lattice on which a structure repeats."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from fenics_resonances.geometries.model import Model, Number

# Vectors whose cell has less than this share of the product of their lengths are parallel, as far as a mesh goes.
FLATTEST_CELL = 1e-3
# A coordinate under this share of its vector's largest is rounding.
ROUNDING = 1e-12


class Lattice(Model):
    """The `[lattice]` table.

    Attributes:
        vectors: The primitive vectors aⱼ, in the length unit.
        bloch: The Bloch vector in fractions of the reciprocal vectors, so that u(x + aⱼ) = exp(2πi·blochⱼ) u(x).
            It is 0 by default.
    """

    vectors: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1, max_length=3)]
    bloch: tuple[Number, ...] | None = None

    @field_validator("vectors", mode="before")
    @classmethod
    def _one_or_many(cls, vectors: object) -> object:
        if isinstance(vectors, np.ndarray):
            vectors = vectors.tolist()
        if isinstance(vectors, list | tuple) and vectors and all(isinstance(x, int | float) for x in vectors):
            return (vectors,)
        return vectors

    @field_validator("bloch", mode="before")
    @classmethod
    def _one_number(cls, bloch: object) -> object:
        return (bloch,) if isinstance(bloch, int | float) else bloch

    @model_validator(mode="after")
    def _spans_a_cell(self) -> Self:
        count, dimension = len(self.vectors), len(self.vectors[0])
        if any(len(vector) != dimension for vector in self.vectors) or not 1 <= dimension <= 3:
            raise ValueError("vectors: give each as many coordinates as the shapes have")
        if count > dimension:
            raise ValueError(f"vectors: {count} are too many in {dimension}D; give at most {dimension}")
        vectors = np.array(self.vectors)
        volume = np.linalg.svd(vectors, compute_uv=False).prod()
        if volume <= FLATTEST_CELL * np.linalg.norm(vectors, axis=1).prod():
            raise ValueError("vectors: they are zero, parallel or in one plane; give those that span a cell")
        if self.bloch is not None and len(self.bloch) != count:
            raise ValueError(f"bloch: needs one fraction for each vector, which makes {count}")
        return self

    @property
    def dimension(self) -> int:
        return len(self.vectors[0])

    @property
    def is_chain_in_space(self) -> bool:
        """Whether it has one vector in 3D, and so is open along two axes."""
        return self.dimension - len(self.vectors) == 2

    def check_fit(self, dimension: int, has_layers: bool) -> None:
        """Raise unless the vectors suit shapes of a dimension and any layers, and leave whole axes open."""
        if self.dimension != dimension:
            raise ValueError(
                f"lattice.vectors: each has {self.dimension} coordinates, but the shapes are {dimension}D; "
                f"give each {dimension}"
            )
        sizes = np.abs(self.vectors)
        is_spanned = (sizes > ROUNDING * sizes.max(axis=1, keepdims=True)).any(axis=0)
        last = "xyz"[dimension - 1]
        if has_layers and is_spanned[-1]:
            raise ValueError(
                f"lattice.vectors: they cross the layers, which are stacked along {last} and don't repeat; give "
                f"vectors with {last} = 0, or give the layers as shapes"
            )
        if self.is_chain_in_space and is_spanned.sum() > 1:
            raise ValueError("lattice.vectors: a single one in 3D must lie along x, y or z; turn the structure")
        if len(self.vectors) == dimension - 1 and is_spanned[-1]:
            place = "a single one in 2D must lie along x" if dimension == 2 else "two in 3D must lie in the xy plane"
            raise ValueError(f"lattice.vectors: {place}, with {last} = 0; turn the structure")

    @property
    def fractions(self) -> np.ndarray:
        """`bloch`, with its default."""
        return np.array(self.bloch or [0.0] * len(self.vectors))
