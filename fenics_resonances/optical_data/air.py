"""Data that were measured against air, converted to vacuum.

Glass catalogues give n over that of air, at wavelengths in air. Both are 3e-4 below their values in vacuum.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.optical_data.tables import Samples

# n - 1 = Σ strength / (pole - λ⁻²) with λ in µm, for dry air at 15 °C: Ciddor, Appl. Opt. 35, 1566 (1996).
AIR_STRENGTHS = (0.05792105, 0.00167917)
AIR_POLES = (238.0185, 57.362)
# Catalogues refer to air at 20 °C, which is thinner.
RELATIVE_DENSITY = 288.15 / 293.15
# In µm. Air is opaque below this, and the formula has its poles there.
SHORTEST_WAVELENGTH = 0.2

# The parts of a refractiveindex.info file that describe its data. Older files have the first, and newer the others.
SECTIONS = ("SPECS", "CONDITIONS", "PROPERTIES")
# Each flag has had two names.
ABSOLUTE_INDEX_FLAGS = ("n_is_absolute", "n_absolute")
VACUUM_WAVELENGTH_FLAGS = ("wavelength_is_vacuum", "wavelength_vacuum")


def index_of_air(wavelength: np.ndarray) -> np.ndarray:
    """At wavelengths in µm."""
    squared_wavenumber = np.maximum(wavelength, SHORTEST_WAVELENGTH) ** -2
    excess = sum(strength / (pole - squared_wavenumber) for strength, pole in zip(AIR_STRENGTHS, AIR_POLES))
    return 1 + RELATIVE_DENSITY * np.asarray(excess)


def _flag(document: dict, names: tuple[str, ...]) -> bool | None:
    sections = [document[key] for key in SECTIONS if isinstance(document.get(key), dict)]
    for section in sections:
        for name in names:
            value = section.get(name)
            if isinstance(value, bool):
                return value
            if value is not None:
                raise ValueError(f"{name} must be true or false")
    return None


@dataclass(frozen=True)
class Convention:
    """What a file's numbers refer to. None stands where the file doesn't say, and is taken for vacuum."""

    is_index_absolute: bool | None
    is_wavelength_in_vacuum: bool | None

    @classmethod
    def of(cls, document: dict) -> "Convention":
        """From the whole of a refractiveindex.info file."""
        return cls(_flag(document, ABSOLUTE_INDEX_FLAGS), _flag(document, VACUUM_WAVELENGTH_FLAGS))

    @property
    def refers_to_air(self) -> bool:
        return self.is_index_absolute is False or self.is_wavelength_in_vacuum is False

    def in_vacuum(self, samples: Samples) -> Samples:
        """The absolute n and k at wavelengths in vacuum."""
        converted = {}
        for name, rows in samples.items():
            wavelength, values = rows.T
            air = index_of_air(wavelength)
            if self.is_wavelength_in_vacuum is False:
                wavelength = wavelength * air
            if self.is_index_absolute is False:
                values = values * air
            converted[name] = np.column_stack([wavelength, values])
        return converted

    def remarks(self) -> list[str]:
        """In words, what was converted and what was assumed."""
        flags = {"n": self.is_index_absolute, "λ": self.is_wavelength_in_vacuum}
        converted = " and ".join(name for name, flag in flags.items() if flag is False)
        assumed = " and ".join(name for name, flag in flags.items() if flag is None)
        remarks = []
        if converted:
            remarks.append(f"with {converted} converted from air to vacuum")
        if assumed:
            remarks.append(f"with {assumed} taken to refer to vacuum (3e-4 too low if the source refers to air)")
        return remarks
