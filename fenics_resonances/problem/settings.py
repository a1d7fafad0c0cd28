"""The solver's settings. Each one that is left out is chosen from the window and the tolerance."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Annotated, Literal, Self, TypedDict

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fenics_resonances.geometries.model import Model, Number, Positive, Whole, choose

MAX_DEGREE = 10
TRUNCATIONS = ("dtn", "pml")
SYMMETRIES = ("auto", "none")
HIGHEST_AZIMUTHAL_ORDER = 2000
# If all the given orders are at least this, the mesh is coarse near the axis, where those can't reach.
WHISPERING_ORDER = 12


def _parity(given: str) -> str:
    """As results name it, with the axes in order."""
    text = re.sub(r"[\s,]", "", given.lower()).replace("\N{MINUS SIGN}", "-")
    words = re.findall("[xyz][+-]", text)
    if not words or "".join(words) != text or len({axis for axis, _ in words}) < len(words):
        raise ValueError(f'{given!r} is no parity; give a sign for each of some axes, as in "x- y+"')
    return " ".join(sorted(words))


class Settings(Model):
    """The `[solver]` table. Lengths are in the problem's unit.

    Attributes:
        tolerance: The relative error of the complex frequency; 1e-6 by default, 1e-3 on a 3D mesh.
        truncation: By default the DtN map, unless layers rule it out.
        center: Of the truncation.
        radius: Of the DtN boundary, or where the PML starts. With layers, the least half side of the box.
        pml_ramp_radius: Where the PML reaches its full strength.
        pml_outer_radius: Where it ends.
        harmonics: The highest order in the DtN map.
        threshold: The largest indicator that a resonance may have.
        max_modes: Work that is predicted to give more modes is refused.
        max_memory_gb: So is work that needs more memory; by default, what the machines have.
        symmetry: With "auto", any axis of revolution and mirror planes are used; with "none", the whole is solved.
        azimuthal_orders: The orders m to solve for round an axis, if not all that can have a resonance in the window.
        parities: Those to solve for, if not all, as in "x- y+". A mirror that an entry leaves out may have either.
    """

    tolerance: Annotated[Number, Field(ge=1e-13, le=0.1)] | None = None
    truncation: Annotated[
        Literal["dtn", "pml"], BeforeValidator(lambda word: choose(word, TRUNCATIONS, "truncation"))
    ] = "dtn"
    center: tuple[Number, ...] | None = None
    radius: Positive | None = None
    pml_ramp_radius: Positive | None = None
    pml_outer_radius: Positive | None = None
    pml_strength: Positive | None = None
    harmonics: Annotated[Whole, Field(ge=0, le=500)] | None = None
    degree: Annotated[Whole, Field(ge=1, le=MAX_DEGREE)] | None = None
    mesh_size: Positive | None = None
    cell_type: Annotated[
        str | None,
        BeforeValidator(
            lambda word: word and choose(word, ("interval", "triangle", "quadrilateral", "tetrahedron"), "cell type")
        ),
    ] = None
    threshold: Positive = 0.2
    max_modes: Annotated[Whole, Field(ge=1)] = 2000
    max_memory_gb: Positive | None = None
    symmetry: Annotated[Literal["auto", "none"], BeforeValidator(lambda word: choose(word, SYMMETRIES, "symmetry"))] = (
        "auto"
    )
    azimuthal_orders: tuple[Annotated[Whole, Field(ge=0, le=HIGHEST_AZIMUTHAL_ORDER)], ...] | None = None
    parities: tuple[str, ...] | None = None

    @field_validator("parities", mode="before")
    @classmethod
    def _one_or_many_parities(cls, parities: object) -> object:
        return (parities,) if isinstance(parities, str) else parities

    @field_validator("parities")
    @classmethod
    def _spelt_alike(cls, parities: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if parities == ():
            raise ValueError('is empty; list one, such as "x- y+", or leave it out to get all')
        return parities and tuple(dict.fromkeys(map(_parity, parities)))

    @field_validator("azimuthal_orders", mode="before")
    @classmethod
    def _one_or_many(cls, orders: object) -> object:
        return (orders,) if isinstance(orders, Integral) else orders

    @field_validator("azimuthal_orders")
    @classmethod
    def _each_once(cls, orders: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if orders == ():
            raise ValueError("is empty; list an order, or leave it out to get all")
        return orders and tuple(sorted(set(orders)))

    @property
    def names_truncation(self) -> bool:
        """Whether `truncation` was given. If not, `Problem.truncation` chooses."""
        return "truncation" in self.model_fields_set

    @property
    def is_whispering(self) -> bool:
        """Whether the mesh serves high azimuthal orders alone."""
        return bool(self.azimuthal_orders and self.azimuthal_orders[0] >= WHISPERING_ORDER and not self.mesh_size)

    @model_validator(mode="after")
    def _radii_ascend(self) -> Self:
        radii = [r for r in (self.radius, self.pml_ramp_radius, self.pml_outer_radius) if r]
        if radii != sorted(set(radii)):
            raise ValueError("the radii must ascend: radius < pml_ramp_radius < pml_outer_radius")
        return self


class SettingsKeys(TypedDict, total=False):
    """The same as keyword arguments of a job."""

    tolerance: float | None
    truncation: str
    center: Sequence[float] | None
    radius: float | None
    pml_ramp_radius: float | None
    pml_outer_radius: float | None
    pml_strength: float | None
    harmonics: int | None
    degree: int | None
    mesh_size: float | None
    cell_type: str | None
    threshold: float
    max_modes: int
    max_memory_gb: float | None
    symmetry: str
    azimuthal_orders: Sequence[int] | None
    parities: Sequence[str] | None
