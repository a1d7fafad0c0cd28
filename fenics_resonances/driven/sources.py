"""What drives a structure."""

import cmath
from typing import Annotated, Any

from pydantic import AfterValidator, field_validator

from fenics_resonances.geometries.model import Model, Number


def _as_tuple(value: Any) -> Any:
    return (value,) if isinstance(value, int | float) else value


def _finite(value: complex) -> complex:
    if not cmath.isfinite(value):
        raise ValueError("must be finite")
    return value


class PlaneWave(Model):
    """A wave of unit amplitude that travels along `direction`, by default along x.

    For light in 3D, `polarisation` is the direction of E, and is complex for an elliptic one. By default it is the
    nearest to z, and x for a wave along z.
    """

    direction: tuple[Number, ...] | None = None
    polarisation: tuple[Annotated[complex, AfterValidator(_finite)], ...] | None = None
    _one_number = field_validator("direction", mode="before")(_as_tuple)


class PointSource(Model):
    """A source at a point: a line current in TM, a magnetic one in TE, and a monopole in acoustics.

    For light in 3D it is an electric dipole along `direction`.
    """

    position: tuple[Number, ...]
    direction: tuple[Number, ...] | None = None
    _one_number = field_validator("position", mode="before")(_as_tuple)
