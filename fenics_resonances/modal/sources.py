"""What drives a structure."""

from typing import Any

from pydantic import field_validator

from fenics_resonances.geometries.model import Model, Number


def _as_tuple(value: Any) -> Any:
    return (value,) if isinstance(value, int | float) else value


class PlaneWave(Model):
    """A wave of unit amplitude that travels along `direction`, by default along x."""

    direction: tuple[Number, ...] | None = None

    _one_number = field_validator("direction", mode="before")(_as_tuple)


class PointSource(Model):
    """A source of u at a point: a line current in TM, a magnetic one in TE, a monopole in acoustics."""

    position: tuple[Number, ...]

    _one_number = field_validator("position", mode="before")(_as_tuple)
