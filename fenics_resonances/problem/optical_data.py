"""Optical data from refractiveindex.info YAML files, and from tables of wavelength, n and k."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

from fenics_resonances.errors import InputError
from fenics_resonances.problem.materials import DrudeLorentz, Oscillator
from fenics_resonances.problem.tables import Samples, read_table
from fenics_resonances.problem.text import read_text
from fenics_resonances.problem.units import ELECTRONVOLT, SPEED_OF_LIGHT

EV_MICROMETRES = 2e6 * np.pi * SPEED_OF_LIGHT / ELECTRONVOLT


@dataclass(frozen=True)
class OpticalData:
    """A permittivity at ascending energies in eV, and the file's own formula if that is a pole model."""

    energy: np.ndarray
    permittivity: np.ndarray
    model: DrudeLorentz | None = None


def _sellmeier(entry: dict, squared_poles: bool) -> tuple[np.ndarray, DrudeLorentz]:
    """Formulas 1 and 2: n² - 1 = C₁ + Σ Bλ²/(λ² - λ₀²), which is a lossless Lorentz model."""
    first, *pairs = [float(word) for word in str(entry["coefficients"]).split()]
    low, high = (float(word) for word in str(entry.get("wavelength_range") or entry["range"]).split())
    oscillators = []
    for strength, pole in zip(pairs[::2], pairs[1::2], strict=True):
        if not pole:
            first += strength
        elif strength < 0 or (squared_poles and pole < 0):
            raise ValueError("its Sellmeier formula has a negative term, so it isn't passive; use a table of n")
        elif strength:
            resonance = EV_MICROMETRES / (pole**0.5 if squared_poles else abs(pole))
            oscillators.append(Oscillator(strength=strength * resonance**2, resonance=resonance, damping=0))
    model = DrudeLorentz(plasma=1, oscillators=tuple(oscillators), epsilon_infinity=1 + first, unit="eV")
    wavelength = np.geomspace(low, high, 400)
    return np.column_stack([wavelength, np.sqrt(model.permittivity(EV_MICROMETRES / wavelength)).real]), model


def _read_yaml(text: str) -> tuple[Samples, DrudeLorentz | None]:
    samples: Samples = {}
    model = None
    try:
        for entry in yaml.safe_load(text)["DATA"]:
            if not all(isinstance(value, str | float | int) for value in entry.values()):
                raise TypeError("an entry of DATA holds a list")
            kind = entry["type"].strip().lower()
            if kind in ("formula 1", "formula 2"):
                samples["n"], model = _sellmeier(entry, squared_poles=kind == "formula 2")
            elif kind in ("tabulated nk", "tabulated n", "tabulated k"):
                samples |= read_table(f"wavelength {' '.join(kind.split()[1])}\n{entry['data']}", "um")
            else:
                raise ValueError(f"data of type {kind!r} aren't supported; export a table of wavelength, n and k")
    except (yaml.YAMLError, KeyError, TypeError, AttributeError, RecursionError) as failure:
        reason = " ".join(str(failure).split())[:150]
        raise ValueError(f"it isn't a refractiveindex.info file with a DATA list ({reason})") from None
    return samples, None if "k" in samples else model


def _combine(samples: Samples, model: DrudeLorentz | None) -> OpticalData:
    if len(samples.get("n", ())) < 3:
        raise ValueError("it needs at least three rows of wavelength, n and optionally k")
    n, k = (np.unique(rows, axis=0) for rows in (samples["n"], samples.get("k", samples["n"] * (1, 0))))
    if not np.isfinite(np.vstack([n, k])).all() or n[0, 0] <= 0 or n[:, 1].min() < 0:
        raise ValueError("wavelengths and n must be positive and finite")
    if k[:, 1].min() < 0:
        raise ValueError("k is negative; with the time factor exp(-iωt), absorption is n + ik with k > 0")
    n = n[(n[:, 0] >= k[0, 0]) & (n[:, 0] <= k[-1, 0])]
    if len(n) < 3:
        raise ValueError("n and k have fewer than three wavelengths in common")
    index = n[:, 1] + 1j * np.interp(n[:, 0], *k.T)
    return OpticalData(EV_MICROMETRES / n[::-1, 0], index[::-1] ** 2, model)


def read_optical_data(file: Path, wavelength_unit: str | None = None) -> OpticalData:
    """Read a .yml file of refractiveindex.info, or a table whose unit is in its header or is given."""
    text = read_text(file)
    try:
        if file.suffix.lower() in (".yml", ".yaml") or re.search(r"^DATA:", text, re.MULTILINE):
            return _combine(*_read_yaml(text))
        return _combine(read_table(text, wavelength_unit), None)
    except ValueError as failure:
        raise InputError(f"{file.name}: {failure}") from None
