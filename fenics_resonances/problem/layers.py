"""A layer of the background."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, field_serializer, field_validator

from fenics_resonances.geometries.model import Model, refuse_boolean
from fenics_resonances.problem.materials import MaterialOrName

Bound = Annotated[float, BeforeValidator(refuse_boolean)]


class Layer(Model):
    """A slab or a half-space that is unbounded sideways.

    Attributes:
        bounds: Along the last coordinate: x in 1D, y in 2D and z in 3D. Either may be infinite.
        material: By name or as an object. It may be dispersive or a wall, but not graded.
    """

    bounds: tuple[Bound, Bound]
    material: MaterialOrName

    @field_validator("bounds")
    @classmethod
    def _ascending(cls, bounds: tuple[float, float]) -> tuple[float, float]:
        if not bounds[0] < bounds[1]:
            raise ValueError("must be [lower, upper] with lower < upper; a half-space is like [-inf, 0.0]")
        return bounds

    @field_serializer("bounds", when_used="json")
    def _infinities_as_text(self, bounds: tuple[float, float]) -> list[Any]:
        return [bound if math.isfinite(bound) else str(bound) for bound in bounds]

    @property
    def planes(self) -> list[float]:
        """Its finite bounds."""
        return [bound for bound in self.bounds if math.isfinite(bound)]
