"""A file of optical data as a permittivity, with the scatter of its samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fenics_resonances.errors import InputError
from fenics_resonances.optical_data.database import Entry, read_database_file
from fenics_resonances.optical_data.tables import read_table
from fenics_resonances.problem.materials import DrudeLorentz
from fenics_resonances.problem.text import read_text
from fenics_resonances.problem.units import EV_MICROMETRES

LEAST_ROWS = 3
# Ellipsometry leaves k this far below zero where a material is transparent: absolutely, or as a share of the peak.
NOISE_BELOW_ZERO = 0.02
# Tables that come from a model have tails down to 1e-300. A smaller loss than this is none.
NEGLIGIBLE_LOSS = 1e-18
# A sample's scatter is its distance from the cubic through its neighbours, averaged over so many samples.
STENCIL, AVERAGED = 5, 5


@dataclass(frozen=True)
class OpticalData:
    """A permittivity at ascending energies in eV.

    Attributes:
        scatter: The noise of Re ε and of Im ε at each sample, as the parts of a complex number.
        reading: In words, how the file was read.
        is_formula: Whether n comes from a formula.
        model: The file's own formula, if that is a pole model.
    """

    energy: np.ndarray
    permittivity: np.ndarray
    scatter: np.ndarray
    reading: str = ""
    is_formula: bool = False
    model: DrudeLorentz | None = None


def scatter_of(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The noise of each sample, from divided differences that are scaled to return the size of white noise."""
    size = min(STENCIL, len(x))
    if size < LEAST_ROWS:
        return np.zeros(len(x))
    stencils = sliding_window_view(x, size)
    gaps = (stencils[:, :, None] - stencils[:, None]) / np.ptp(stencils, axis=1)[:, None, None]
    weights = 1 / (gaps + np.eye(size)).prod(axis=2)
    noise = abs((weights * sliding_window_view(values, size)).sum(axis=1)) / np.linalg.norm(weights, axis=1)
    at_samples = np.pad(noise, (size // 2, (size - 1) // 2), mode="edge")
    return sliding_window_view(np.pad(at_samples, AVERAGED // 2, mode="edge"), AVERAGED).mean(axis=1)


def _by_energy(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ascending energies, and the mean of the values at each."""
    energy, sample = np.unique(EV_MICROMETRES / rows[:, 0], return_inverse=True)
    return energy, np.bincount(sample, rows[:, 1]) / np.bincount(sample)


def _check_sign_of_loss(name: str, loss: np.ndarray) -> None:
    other_convention = loss.max() <= 0 and np.median(loss) < 0
    if other_convention or loss.min() < -NOISE_BELOW_ZERO * max(loss.max(), 1):
        raise ValueError(
            f"{name} is negative, down to {loss.min():g}; with the time factor exp(-iωt), absorption has {name} > 0. "
            f'If a table uses the other sign, call that column "-{name}" in the material\'s columns'
        )


def _combine(entry: Entry) -> OpticalData:
    from scipy.interpolate import PchipInterpolator

    real_name, loss_name = ("n", "k") if "n" in entry.samples else ("eps1", "eps2")
    if len(entry.samples.get(real_name, ())) < LEAST_ROWS:
        raise ValueError("it needs at least three rows of wavelength, n and optionally k")
    if others := entry.samples.keys() - {real_name, loss_name}:
        raise ValueError(f"it mixes {real_name} with {others.pop()}; give n with k, or eps1 with eps2")
    real_rows = entry.samples[real_name]
    tables = [_by_energy(real_rows), _by_energy(entry.samples.get(loss_name, real_rows * (1, 0)))]
    (real_energy, real), (loss_energy, loss) = tables
    if not np.isfinite(np.append(real, loss)).all() or (real_name == "n" and real.min() < 0):
        raise ValueError("its values must be finite, and n positive")
    _check_sign_of_loss(loss_name, loss)
    common = (real_energy >= loss_energy[0] * (1 - 1e-12)) & (real_energy <= loss_energy[-1] * (1 + 1e-12))
    if common.sum() < LEAST_ROWS:
        raise ValueError(f"{real_name} and {loss_name} have fewer than three wavelengths in common")

    energy = real_energy[common]
    # A monotone interpolant invents no loss between samples that have none.
    at_energy = PchipInterpolator(loss_energy, np.where(loss > NEGLIGIBLE_LOSS, loss, 0))(energy)
    values = real[common] + 1j * np.where(at_energy > NEGLIGIBLE_LOSS, at_energy, 0)
    real_noise, loss_noise = (np.interp(energy, x, scatter_of(np.log(x), y)) for x, y in tables)
    scatter = real_noise + 1j * loss_noise
    if real_name == "n":
        n, k = values.real, values.imag
        values = values**2
        scatter = 2 * (n * real_noise + k * loss_noise) + 2j * (k * real_noise + n * loss_noise)
    negative = int((loss < 0).sum())
    reading = entry.reading + (f", with 0 for {negative} slightly negative {loss_name}" if negative else "")
    return OpticalData(energy, values, scatter, reading, entry.is_formula, entry.model)


def read_optical_data(
    file: Path, wavelength_unit: str | None = None, columns: Sequence[str] | None = None
) -> OpticalData:
    """Read a .yml file of refractiveindex.info, or a table. The other arguments are the keys of `Material`."""
    text = read_text(file)
    try:
        if file.suffix.lower() in (".yml", ".yaml") or re.search(r"^DATA:", text, re.MULTILINE):
            if columns:
                raise ValueError("a refractiveindex.info file names its own columns; leave the key columns out")
            return _combine(read_database_file(text))
        return _combine(Entry(*read_table(text, wavelength_unit, columns)))
    except ValueError as failure:
        raise InputError(f"{file.name}: {failure}") from None
