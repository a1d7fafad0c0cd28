"""The YAML files of refractiveindex.info: tables, and the nine dispersion formulas with λ in µm."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import yaml

from fenics_resonances.optical_data.air import Convention
from fenics_resonances.optical_data.tables import Samples, read_table
from fenics_resonances.problem.materials import DrudeLorentz, Oscillator
from fenics_resonances.problem.units import EV_MICROMETRES

# The longest formulas have this many coefficients. A file may leave out the last ones, which are then zero.
COEFFICIENTS = 17
# Enough that a formula is known far better between its samples than any material is.
FORMULA_SAMPLES = 1000


def _terms(coefficients: np.ndarray, term: Callable[[float], np.ndarray]) -> np.ndarray | int:
    """Σ C_i term(C_i+1) over pairs of coefficients."""
    return sum(factor * term(second) for factor, second in coefficients.reshape(-1, 2) if factor)


def _formula_4(c: np.ndarray, x: np.ndarray) -> np.ndarray:
    fractions = (a * x**power / (x**2 - pole**exponent) for a, power, pole, exponent in c[1:9].reshape(2, 4) if a)
    return c[0] + sum(fractions) + _terms(c[9:], lambda power: x**power)


def _herzberger(c: np.ndarray, x: np.ndarray) -> np.ndarray:
    fraction = 1 / (x**2 - 0.028)
    return (c[0] + c[1] * fraction + c[2] * fraction**2 + c[3] * x**2 + c[4] * x**4 + c[5] * x**6) ** 2


def _retro(c: np.ndarray, x: np.ndarray) -> np.ndarray:
    lorentz_lorenz = c[0] + c[1] * x**2 / (x**2 - c[2]) + c[3] * x**2
    return (1 + 2 * lorentz_lorenz) / (1 - lorentz_lorenz)


# n² from the coefficients and the wavelength, by the formula's number.
FORMULAS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "1": lambda c, x: 1 + c[0] + _terms(c[1:], lambda pole: x**2 / (x**2 - pole**2)),
    "2": lambda c, x: 1 + c[0] + _terms(c[1:], lambda pole: x**2 / (x**2 - pole)),
    "3": lambda c, x: c[0] + _terms(c[1:], lambda power: x**power),
    "4": _formula_4,
    "5": lambda c, x: (c[0] + _terms(c[1:], lambda power: x**power)) ** 2,
    "6": lambda c, x: (1 + c[0] + _terms(c[1:], lambda pole: 1 / (pole - x**-2))) ** 2,
    "7": _herzberger,
    "8": _retro,
    "9": lambda c, x: c[0] + c[1] / (x**2 - c[2]) + c[3] * (x - c[4]) / ((x - c[4]) ** 2 + c[5]),
}


@dataclass(frozen=True)
class Entry:
    """What a file holds.

    Attributes:
        reading: In words.
        is_formula: Whether n comes from a formula.
        model: The whole file as a Lorentz model, if it is one.
    """

    samples: Samples
    reading: str
    is_formula: bool = False
    model: DrudeLorentz | None = None


def _lorentz_model(number: str, coefficients: np.ndarray) -> DrudeLorentz | None:
    """Sellmeier's formulas 1 and 2 are lossless Lorentz models, unless a term is negative."""
    if number not in ("1", "2"):
        return None
    limit, oscillators = 1 + coefficients[0], []
    for strength, pole in coefficients[1:].reshape(-1, 2):
        squared_wavelength = pole**2 if number == "1" else pole
        if not (strength and pole):
            limit += strength
        elif strength < 0 or squared_wavelength < 0:
            return None
        else:
            resonance = EV_MICROMETRES / squared_wavelength**0.5
            oscillators.append(Oscillator(strength=strength * resonance**2, resonance=resonance, damping=0))
    if limit <= 0 or not oscillators:
        return None
    return DrudeLorentz(plasma=1, oscillators=tuple(oscillators), epsilon_infinity=limit, unit="eV")


def _read_formula(number: str, entry: dict) -> tuple[np.ndarray, DrudeLorentz | None]:
    given = [float(word) for word in str(entry["coefficients"]).split()]
    coefficients = np.pad(given, (0, max(COEFFICIENTS - len(given), 1 - len(given) % 2)))
    low, high = (float(word) for word in str(entry.get("wavelength_range") or entry["range"]).split())
    wavelength = np.geomspace(low, high, FORMULA_SAMPLES)
    with np.errstate(all="ignore"):
        squared_index = np.broadcast_to(FORMULAS[number](coefficients, wavelength), wavelength.shape)
    # The stated range of a few files reaches past a pole of their formula.
    valid = np.isfinite(squared_index) & (squared_index > 0)
    return np.column_stack([wavelength[valid], np.sqrt(squared_index[valid])]), _lorentz_model(number, coefficients)


def read_database_file(text: str) -> Entry:
    """Raises `ValueError` with the cause."""
    samples: Samples = {}
    readings, model, is_formula = [], None, False
    try:
        document = yaml.safe_load(text)
        for entry in document["DATA"]:
            if not all(isinstance(value, str | float | int) for value in entry.values()):
                raise TypeError("an entry of DATA holds a list")
            kind, _, detail = entry["type"].strip().lower().partition(" ")
            if kind == "formula" and detail in FORMULAS:
                samples["n"], model = _read_formula(detail, entry)
                is_formula, reading = True, f"formula {detail}"
            elif kind == "tabulated" and detail in ("nk", "n", "k"):
                found, reading = read_table(entry["data"], "um", ["wavelength", *detail])
                samples |= found
            else:
                raise ValueError(f"data of type {entry['type']!r} aren't supported; export wavelength, n and k")
            readings.append(reading)
    except (yaml.YAMLError, KeyError, TypeError, AttributeError, RecursionError) as failure:
        reason = " ".join(str(failure).split())[:150]
        raise ValueError(f"it isn't a refractiveindex.info file with a DATA list ({reason})") from None
    convention = Convention.of(document)
    if "k" in samples or convention.refers_to_air:
        # The formula alone is then not the material.
        model = None
    reading = ", ".join([" and ".join(readings), *convention.remarks()])
    return Entry(convention.in_vacuum(samples), reading, is_formula, model)
