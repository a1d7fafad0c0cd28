"""Materials as the user gives them."""

import cmath
import csv
from collections.abc import Callable
from functools import cache
from numbers import Complex
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import (
    BeforeValidator,
    Field,
    GetPydanticSchema,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.model import InputFile, Model, NonNegative, Number, Positive, choose
from fenics_resonances.problem.formula import parse_formula
from fenics_resonances.problem.units import FrequencyUnit, LengthUnit

METALS = {
    "gold": "Au",
    "silver": "Ag",
    "aluminium": "Al",
    "aluminum": "Al",
    "copper": "Cu",
    "beryllium": "Be",
    "chromium": "Cr",
    "nickel": "Ni",
    "palladium": "Pd",
    "platinum": "Pt",
    "titanium": "Ti",
    "tungsten": "W",
}
METAL_NAMES = [*METALS, *dict.fromkeys(METALS.values())]
METAL_CITATION = "Rakić, Djurišić, Elazar and Majewski, Applied Optics 37, 5271 (1998)"
# The ranges in eV over which the models hold, as Meep's materials library gives them.
METAL_RANGES = dict.fromkeys(METALS.values(), (0.1, 6.0)) | {"Au": (0.2, 5.0), "Ag": (0.1, 5.0)}
WALLS = ("hard", "soft", "conductor")
UNSAVED_CALLABLE = "<Python callable>"


# A number, a formula, or a function of points.
GivenValue = complex | str | Callable[[np.ndarray], ArrayLike]


def _unsaved(x: np.ndarray) -> np.ndarray:
    raise InputError("a material was a Python callable, which a file can't hold; solve again, or use a formula")


def _value(value: object) -> GivenValue:
    if isinstance(value, str):
        if value == UNSAVED_CALLABLE:
            return _unsaved
        evaluate, varies = parse_formula(value)
        if varies:
            return value
        with np.errstate(all="ignore"):
            value = complex(evaluate({}))
    elif callable(value):
        return value
    if isinstance(value, bool) or not isinstance(value, Complex):
        raise ValueError('must be a number, a complex number like "13+0.2j", or a formula in x, y, z and r')
    number = complex(value)
    if not cmath.isfinite(number) or number == 0:
        raise ValueError("must be finite and not zero")
    return number if number.imag else number.real


def _written(value: GivenValue) -> float | str:
    if callable(value):
        return UNSAVED_CALLABLE
    return str(value).strip("()") if isinstance(value, complex) else value


Value = Annotated[GivenValue, PlainValidator(_value), PlainSerializer(_written, when_used="json")]


class Oscillator(Model):
    """One term, plasma² (strength - iω·asymmetry) / (resonance² - ω² - iω·damping).

    A Drude term has resonance 0. With an `asymmetry`, the term is a general pair of poles with complex
    residues. Its strength may then have either sign, and it needn't be passive by itself.
    """

    strength: Number = 1.0
    resonance: NonNegative = 0.0
    damping: NonNegative
    asymmetry: Number | None = None

    @model_validator(mode="after")
    def _passive_unless_general(self) -> Self:
        if self.asymmetry is None and self.strength <= 0:
            raise ValueError("strength: should be greater than 0, unless the term has an asymmetry")
        return self

    def response(self, frequency: np.ndarray) -> np.ndarray:
        """The term without its factor plasma²."""
        numerator = self.strength - 1j * frequency * (self.asymmetry or 0)
        return numerator / (self.resonance**2 - frequency**2 - 1j * frequency * self.damping)


class DrudeLorentz(Model):
    """ε(ω) = epsilon_infinity + the sum of the oscillators, with all frequencies in `unit`."""

    plasma: Positive
    oscillators: Annotated[tuple[Oscillator, ...], Field(min_length=1, max_length=20)]
    epsilon_infinity: Positive = 1.0
    unit: FrequencyUnit | None = None

    def permittivity(self, frequency: ArrayLike) -> np.ndarray:
        """ε at real or complex frequencies in `unit`."""
        terms = (oscillator.response(np.asarray(frequency)) for oscillator in self.oscillators)
        return self.epsilon_infinity + np.multiply(self.plasma**2, sum(terms))


@cache
def metal_model(symbol: str) -> DrudeLorentz:
    """The published model of a built-in metal."""
    lines = Path(__file__).with_name("rakic_1998.csv").read_text().splitlines()
    rows = [row for row in csv.DictReader(x for x in lines if not x.startswith("#")) if row["metal"] == symbol]
    oscillators = [{key: row[key] for key in ("strength", "resonance", "damping")} for row in rows]
    return DrudeLorentz.model_validate({"plasma": rows[0]["plasma"], "oscillators": oscillators, "unit": "eV"})


class Material(Model):
    """One of `index`, `permittivity`, `sound_speed`, `drude_lorentz`, `metal`, `file` and `wall`.

    The first three and `density` take a number, a formula in x, y, z and r, or a callable that, as in
    DOLFINx, maps coordinates of shape (3, n) to n values. `file` holds optical data; `wavelength_unit`
    is that of its wavelengths, and `columns` names the columns of a table in place of its header.
    A `wall` is "hard" (no normal velocity), "soft" (no pressure) or "conductor" (no tangential E).
    """

    index: Value | None = None
    permittivity: Value | None = None
    sound_speed: Value | None = None
    density: Value | None = None
    drude_lorentz: DrudeLorentz | None = None
    metal: str | None = None
    file: InputFile | None = None
    wavelength_unit: LengthUnit | None = None
    columns: tuple[str, ...] | None = None
    wall: str | None = None

    @field_validator("wall")
    @classmethod
    def _known_wall(cls, name: str | None) -> str | None:
        return None if name is None else choose(name, WALLS, "wall")

    @field_validator("metal")
    @classmethod
    def _symbol(cls, name: str | None) -> str | None:
        if name is None:
            return None
        name = choose(name, METAL_NAMES, "metal")
        return METALS.get(name, name)

    @field_validator("sound_speed", "density")
    @classmethod
    def _positive(cls, value: GivenValue | None) -> GivenValue | None:
        if isinstance(value, float) and value < 0:
            raise ValueError("must be positive")
        return value

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        kinds = ("index", "permittivity", "sound_speed", "drude_lorentz", "metal", "file", "wall")
        given = [kind for kind in kinds if getattr(self, kind) is not None]
        if len(given) != 1:
            raise ValueError(f"give exactly one of {', '.join(kinds)}; found {', '.join(given) or 'none'}")
        if self.density is not None and self.sound_speed is None:
            raise ValueError("density goes with sound_speed")
        if (self.wavelength_unit or self.columns) and not self.file:
            raise ValueError(f"{'columns' if self.columns else 'wavelength_unit'} goes with file")
        return self

    @property
    def values(self) -> dict[str, Any]:
        """The numbers, formulas and callables that were given, by key."""
        keys = ("index", "permittivity", "sound_speed", "density")
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}

    @property
    def graded(self) -> bool:
        return any(isinstance(value, str) or callable(value) for value in self.values.values())


def material_or_name(value: object, info: ValidationInfo) -> str | Material:
    return value if isinstance(value, str) else Material.model_validate(value, context=info.context)


# Pydantic takes it for any object, so that `material_or_name` alone checks it.
_UNCHECKED = GetPydanticSchema(lambda _, handler: handler(object))
MaterialOrName = Annotated[str | Material, _UNCHECKED, BeforeValidator(material_or_name)]
