"""Units of length and frequency."""

import math
import unicodedata
from collections.abc import Iterable
from typing import Annotated

from pydantic import BeforeValidator

from fenics_resonances.geometries.model import choose

SPEED_OF_LIGHT = 299_792_458.0
ELECTRONVOLT = 2 * math.pi * 1.602176634e-19 / 6.62607015e-34  # in rad/s
# A photon's energy in eV times its wavelength in µm.
EV_MICROMETRES = 2e6 * math.pi * SPEED_OF_LIGHT / ELECTRONVOLT

METRES = {"pm": 1e-12, "nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
RADIANS_PER_SECOND = {
    "eV": ELECTRONVOLT,
    "meV": 1e-3 * ELECTRONVOLT,
    **{f"{prefix}Hz": 2 * math.pi * 1e3**power for power, prefix in enumerate(["", "k", "M", "G", "T"])},
    "rad/s": 1.0,
}
# These differ from a known unit by letter case alone, and mean something else.
OTHER_PREFIX = {"mHz", "MeV", "Mm", "Pm"}


def _unit(word: object, known: Iterable[str], kind: str) -> str:
    text = unicodedata.normalize("NFKC", str(word)).strip()
    if text in OTHER_PREFIX:
        raise ValueError(f"the unit {text!r} isn't supported; choose from {', '.join(known)}")
    text = text.lower().replace("μ", "u")
    return choose("um" if text in ("micron", "microns") else text, known, kind)


def length_unit(word: object) -> str:
    """The standard spelling of a unit of length."""
    return _unit(word, METRES, "length unit")


def frequency_unit(word: object) -> str:
    """The standard spelling of a unit of frequency."""
    return _unit(word, RADIANS_PER_SECOND, "frequency unit")


LengthUnit = Annotated[str, BeforeValidator(length_unit)]
FrequencyUnit = Annotated[str, BeforeValidator(frequency_unit)]
