"""The modes as a table: for a terminal, and as CSV."""

import math

from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.results.record import Record, Row
from fenics_resonances.scaled.critical import CHAIN, CUT_OFF, CriticalPoint

# The columns that every resonances.csv has.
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
    "q_error",
    "material_error",
]
# The table shows the errors of Q if one reaches into its four printed digits.
Q_DIGITS_ERROR = 1e-3
# The conclusion names an error of Q from this size on, at which not even its second digit is known.
LARGE_Q_ERROR = 0.1
# The conclusion lists up to so many thresholds. Of more, it gives the first and the last.
MOST_THRESHOLDS = 3


def _has_multipoles(record: Record) -> bool:
    return record.solution.scatterer.exterior.has_multipoles


def _has_parities(record: Record) -> bool:
    return any(mode.parity for mode in record.listed)


def csv_columns(record: Record) -> list[str]:
    """The columns of a record's resonances.csv."""
    columns = list(COLUMNS)
    if record.solution.scatterer.symmetry.has_orders:
        columns.append("azimuthal_order")
    if _has_multipoles(record):
        columns.append("multipole")
    if _has_parities(record):
        columns.append("parity")
    return columns


def csv_row(mode: Row, columns: list[str]) -> dict[str, object]:
    """A mode's row of resonances.csv."""
    parts = {"real": mode.frequency.real, "imag": mode.frequency.imag}
    return parts | {column: getattr(mode, column) for column in columns[2:]}


def _q_error(mode: Row) -> str:
    """A bound has no error, and neither has the infinite Q of a mode that loses nothing."""
    return "-" if mode.q_is_lower_bound or math.isinf(mode.q_factor) else f"{mode.q_error:.0e}"


def table_cells(record: Record) -> list[list[str]]:
    """A header and a row for each mode, with the digits that the tolerance warrants."""
    unit = f" ({record.solution.structure.unit})" if record.solution.structure.unit else ""
    digits = 2 - math.floor(math.log10(record.report.settings["tolerance"]))
    largest = max((abs(mode.frequency) for mode in record.modes), default=1)
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0)
    style = f".{decimals}f" if 1e-4 < largest < 1e9 else f".{digits}e"
    modes = record.modes
    has_faint_decay = any(0 < abs(mode.frequency.imag) < 10.0 ** (2 - decimals) for mode in modes)
    columns = {
        "#": [str(number) for number in range(len(modes))],
        f"Re ω{unit}": [format(mode.frequency.real, style) for mode in modes],
        f"Im ω{unit}": [format(mode.frequency.imag, ".3e" if has_faint_decay else style) for mode in modes],
    }
    if record.problem.length_unit:
        columns[f"λ ({record.problem.length_unit})"] = [f"{mode.wavelength:.6g}" for mode in modes]
    if record.solution.scatterer.symmetry.has_orders:
        columns["m"] = [str(mode.azimuthal_order) for mode in modes]
    if _has_parities(record):
        columns["parity"] = [str(mode.parity) for mode in modes]
    columns["Q"] = [f"{'> ' if mode.q_is_lower_bound else ''}{mode.q_factor:.4g}" for mode in modes]
    if any(mode.q_error > Q_DIGITS_ERROR for mode in record.resonances):
        columns["Q error"] = [_q_error(mode) for mode in modes]
    columns["error"] = [f"{mode.error_estimate:.1e}" for mode in modes]
    if record.solution.structure.fits:
        columns["material error"] = [f"{mode.material_error:.1e}" for mode in modes]
    columns["indicator"] = ["-" if math.isnan(mode.indicator) else f"{mode.indicator:.1e}" for mode in modes]
    if _has_multipoles(record):
        columns["multipole"] = [mode.multipole or "-" for mode in modes]
    columns["status"] = [mode.status for mode in modes]
    return [list(columns), *map(list, zip(*columns.values()))]


def describe_fit(name: str, fit: MaterialFit) -> str:
    reading = f"read as {fit.reading}; " if fit.reading else ""
    return f"{name}: {reading}the pole model is within {fit.error:.1e} of the data."


def describe_bloch(lattice: Lattice) -> str:
    """Such as "the Bloch vector (0.5, 0)", in fractions of the user's reciprocal vectors."""
    fractions = ", ".join(f"{fraction:.6g}" for fraction in lattice.fractions)
    return f"the Bloch vector ({fractions})" if len(lattice.vectors) > 1 else f"the Bloch vector {fractions}"


def thresholds_among(points: list[CriticalPoint]) -> list[CriticalPoint]:
    """The critical points at which a diffraction order of a lattice opens."""
    return [point for point in points if point.kind == CUT_OFF and point.material == "lattice"]


def _describe_thresholds(points: list[CriticalPoint]) -> str:
    """One sentence on what is left out at some thresholds."""
    frequencies = sorted(point.frequency.real for point in points)
    *others, last = (f"{frequency:.7g}" for frequency in frequencies)
    if not others:
        which = f"the threshold of a diffraction order at {last}"
    elif len(points) <= MOST_THRESHOLDS:
        which = f"the thresholds of diffraction orders at {', '.join(others)} and {last}"
    else:
        which = f"the {len(points)} thresholds of diffraction orders from {others[0]} to {last}"
    return f"Nothing is sought within {max(point.half_side for point in points):.1e} of {which}."


def conclusion(record: Record) -> str:
    """A sentence on the whole list, and one each on any restriction of it and on any poorly known Q."""
    sentences = [_verdict(record)]
    if lattice := record.problem.lattice:
        sentences.append(f"This is for {describe_bloch(lattice)}, in units of the reciprocal vectors.")
    if orders := record.problem.solver.azimuthal_orders:
        sentences.append(f"The search was restricted to m = {', '.join(map(str, orders))}.")
    if parities := record.problem.solver.parities:
        sentences.append(f"The search was restricted to the parities {', '.join(parities)}.")
    thresholds = thresholds_among(record.report.left_out)
    if thresholds:
        sentences.append(_describe_thresholds(thresholds))
    for point in record.report.left_out:
        if point.kind == CUT_OFF and point not in thresholds:
            name = "threshold" if point.material == CHAIN else "cut-off"
            sentences.append(
                f"Nothing is sought within {point.half_side:.1e} of the {name} {point.frequency.real:.7g}."
            )
    return " ".join(sentences + _doubts_of_q(record.resonances))


def _doubts_of_q(resonances: list[Row]) -> list[str]:
    bounded = [mode for mode in resonances if mode.q_is_lower_bound]
    errors = [mode.q_error for mode in resonances if mode.q_error >= LARGE_Q_ERROR and not mode.q_is_lower_bound]
    doubts = []
    if errors:
        doubts.append(f"uncertain by up to {max(errors):.0%} for {len(errors)} of them")
    if bounded:
        doubts.append(f"only a lower bound for {len(bounded)} of them")
    return [f"Q is {', and '.join(doubts)}; a tighter tolerance may settle it."] if doubts else []


def counted(resonances: int) -> str:
    return "1 resonance" if resonances == 1 else f"{resonances} resonances"


def _verdict(record: Record) -> str:
    count = len(record.resonances)
    rejected = len(record.modes) - len(record.resonances)
    found = counted(count)
    if rejected:
        found += f" and {rejected} rejected"
    if not record.converged:
        return f"{found}; the list is NOT confirmed." if count else "No resonance was found, but there may be some."
    if not count:
        return "The window is empty: the completeness check confirms that it holds no resonance."
    return f"{found}; the list is complete and within the tolerance {record.report.settings['tolerance']:g}."


def format_table(record: Record) -> str:
    """Its last line is the conclusion."""
    rows = table_cells(record)
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows] if record.modes else []
    lines += [describe_fit(name, fit) for name, fit in record.solution.structure.fits.items()]
    return "\n".join([*lines, conclusion(record)])
