"""What drives a structure."""

import cmath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, field_validator

from fenics_resonances.geometries.model import Model, Number


def _as_tuple(value: Any) -> Any:
    return (value,) if isinstance(value, int | float) else value


def _finite(value: complex) -> complex:
    if not cmath.isfinite(value):
        raise ValueError("must be finite")
    return value


Amplitude = Annotated[complex, AfterValidator(_finite)]


class PlaneWave(Model):
    """A wave of unit amplitude that travels along `direction`, by default along x, and on a lattice downwards.

    For light in 3D, `polarisation` is the direction of E, and is complex for an elliptic one. By default it is the
    nearest to z, and x for a wave along z.
    """

    direction: tuple[Number, ...] | None = None
    polarisation: tuple[Amplitude, ...] | None = None
    _one_number = field_validator("direction", mode="before")(_as_tuple)


class IncidentOrder(Model):
    """A plane wave of unit amplitude on a lattice, with the spectrum's Bloch vector. Its angle follows the frequency.

    Attributes:
        indices: The integers m of its wavevector along the lattice, Σ (blochⱼ + mⱼ) bⱼ. They are 0 by default.
        polarisation: For light in 3D, "s", "p", or their two complex amplitudes. By default it is p, which along the
            normal has E along x.
    """

    indices: tuple[int, ...] | None = None
    comes_from: Literal["above", "below"] = "above"
    polarisation: Literal["s", "p"] | tuple[Amplitude, Amplitude] | None = None
    _one_number = field_validator("indices", mode="before")(_as_tuple)


class PointSource(Model):
    """A source at a point: a line current in TM, a magnetic one in TE, and a monopole in acoustics.

    For light in 3D it is an electric dipole along `direction`.
    """

    position: tuple[Number, ...]
    direction: tuple[Number, ...] | None = None
    _one_number = field_validator("position", mode="before")(_as_tuple)


Source = PlaneWave | IncidentOrder | PointSource
