"""The modes as a table: for a terminal, and as CSV."""

import csv
import io
import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fenics_resonances.results.mode import Mode
    from fenics_resonances.results.spectrum import Spectrum

COLUMNS = [
    "real",
    "imag",
    "q_factor",
    "status",
    "indicator",
    "error_estimate",
    "q_is_lower_bound",
    "paper_indicator",
    "wavelength",
]


def record(mode: "Mode") -> dict[str, Any]:
    """A mode's row of resonances.csv."""
    parts = {"real": mode.frequency.real, "imag": mode.frequency.imag}
    return parts | {column: getattr(mode, column) for column in COLUMNS[2:]}


def format_csv(columns: list[str], records: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def table_cells(spectrum: "Spectrum") -> list[list[str]]:
    """A header and a row for each mode, with the digits that the tolerance warrants."""
    unit = f" ({spectrum.unit})" if spectrum.unit else ""
    digits = 2 - math.floor(math.log10(spectrum.settings["tolerance"]))
    largest = max((abs(mode.frequency) for mode in spectrum.modes), default=1)
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0)
    style = f".{decimals}f" if 1e-4 < largest < 1e9 else f".{digits}e"
    rows = [
        ["#", f"Re ω{unit}", f"Im ω{unit}", f"λ ({spectrum.problem.length_unit})", "Q", "error", "indicator", "status"]
    ]
    for number, mode in enumerate(spectrum.modes):
        faint = 0 < abs(mode.frequency.imag) < 10.0 ** (2 - decimals)
        rows.append([
            str(number),
            format(mode.frequency.real, style),
            format(mode.frequency.imag, ".2e" if faint else style),
            f"{mode.wavelength:.6g}",
            f"{'> ' * mode.q_is_lower_bound}{mode.q_factor:.4g}",
            f"{mode.error_estimate:.1e}",
            f"{mode.indicator:.1e}",
            mode.status,
        ])  # fmt: skip
    return rows if spectrum.problem.length_unit else [row[:3] + row[4:] for row in rows]


def conclusion(spectrum: "Spectrum") -> str:
    """One sentence on the whole list."""
    count, rejected = len(spectrum.resonances), len(spectrum.modes) - len(spectrum.resonances)
    found = f"{count} resonance{'s' * (count != 1)}" + f" and {rejected} rejected" * bool(rejected)
    if not spectrum.converged:
        return f"{found}; the list is NOT confirmed." if count else "No resonance was found, but there may be some."
    if not count:
        return "The window is empty: the completeness check confirms that it holds no resonance."
    return f"{found}; the list is complete and within the tolerance {spectrum.settings['tolerance']:g}."


def format_table(spectrum: "Spectrum") -> str:
    rows = table_cells(spectrum)
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows] if spectrum.modes else []
    for name, fit in spectrum.fits.items():
        lines.append(f"{name}: the pole model is within {fit.error:.1e} of the data; the errors don't include that.")
    return "\n".join([*lines, conclusion(spectrum)])
