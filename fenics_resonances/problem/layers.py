"""A layer of the background."""

import math
from typing import Self

from pydantic import model_validator

from fenics_resonances.geometries.model import Model, Range
from fenics_resonances.geometries.repeat import Repeats, check_steps, offsets_of
from fenics_resonances.problem.materials import MaterialOrName


class Layer(Model):
    """A slab or a half-space that is unbounded sideways.

    Attributes:
        bounds: Along the last coordinate: x in 1D, y in 2D and z in 3D. Either may be infinite.
        material: By name or as an object. It may be dispersive or a wall, but not graded.
        repeat: Copies of it, with steps along that coordinate.
    """

    bounds: Range
    material: MaterialOrName
    repeat: Repeats = None

    @model_validator(mode="after")
    def _can_repeat(self) -> Self:
        if self.repeat and len(self.planes) < 2:
            raise ValueError("repeat: a half-space can't be repeated; give finite bounds")
        check_steps(self.repeat, 1)
        return self

    def copies(self) -> list["Layer"]:
        """Itself, and those that `repeat` asks for."""
        low, high = self.bounds
        shifts = offsets_of(self.repeat)[:, 0].tolist()
        return [self.model_copy(update={"bounds": (low + shift, high + shift), "repeat": None}) for shift in shifts]

    @property
    def planes(self) -> list[float]:
        """Its finite bounds."""
        return [bound for bound in self.bounds if math.isfinite(bound)]
