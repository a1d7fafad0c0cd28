"""Text tables of wavelength, n and k, as instruments, spreadsheets and people write them."""

import re

import numpy as np

from fenics_resonances.problem.units import METRES

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?")
UNIT = re.compile(r"(?<![a-z])(nm|[uµμ]m|microns?|mm|cm|m)(?![a-z])")
NOT_WAVELENGTH = re.compile(r"(?<![a-z])(m?ev|[kmgt]?hz|energy|freq\w*|wavenumber|(cm\^?-1|1/cm)|eps\w*)(?![a-z])|ε")
COLUMNS = {"wavelength": r"wl|wave|lam|λ", "k": r"k\b|kappa|κ|extinction|im", "n": r"n\b|refractive|index|re\b|real"}
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")
SEPARATORS = (";", "\t", "|", ",", None)
# A wider step between neighbouring wavelengths than this is a number like 1.550 that means 1550.
WIDEST_STEP = 30

# Rows of (wavelength in µm, value), for "n" and for "k".
Samples = dict[str, np.ndarray]


def _cells(line: str, separator: str | None) -> list[str]:
    cells = [cell.strip(" \t\"'").replace("−", "-") for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


def _named_columns(heading: list[list[str]]) -> list[str]:
    """The columns as one of the lines above the data names them; any other column gets an empty name."""
    for cells in reversed(heading):
        names = [next((name for name, start in COLUMNS.items() if re.match(start, c.lower())), "") for c in cells]
        if "wavelength" in names and len(set(names) - {""}) == len(names) - names.count("") > 1:
            return names
    return []


def _columns(heading: list[list[str]], first_row: list[str]) -> list[str]:
    names = _named_columns(heading)
    if names and (len(names) >= len(first_row) or len(first_row) > 3):
        return names
    if len(first_row) > 3:
        raise ValueError(f"it has {len(first_row)} columns; keep wavelength, n and k, or name them so in a header row")
    return ["wavelength", "n", "k"][: len(first_row)]


def _unit(heading: list[list[str]], given: str | None) -> str:
    """From the header, or the row of units below it; a title above them doesn't count."""
    lines = heading[-1:] if _named_columns(heading[-1:]) or not _named_columns(heading) else heading
    text = " ".join(cell for cells in lines for cell in cells).lower()
    if NOT_WAVELENGTH.search(text) and not _named_columns(heading):
        raise ValueError(f"the columns {text[:60]!r} aren't wavelength, n and k; convert them")
    if stated := UNIT.search(text):
        found = "um" if stated[1][0] in "uµμ" or "micron" in stated[1] else stated[1]
        if given not in (None, found):
            raise ValueError(f"its header says {found}, but wavelength_unit is {given}")
        return found
    if not given:
        raise ValueError('the wavelengths have no unit; add wavelength_unit = "um" or "nm" to the material')
    return given


def _row(names: list[str], cells: list[str], number: int) -> dict[str, float]:
    needed = max(i for i, name in enumerate(names) if name) + 1
    if not needed <= len(cells) <= len(names):
        raise ValueError(f"line {number} has {len(cells)} columns with a value, and the table has {len(names)}")
    for name, cell in zip(names, cells):
        if name and not NUMBER.fullmatch(cell):
            raise ValueError(f"line {number} has an empty or non-numeric cell for {name}: {cell[:30]!r}")
    return {name: float(cell.lower().replace(",", ".").replace("d", "e")) for name, cell in zip(names, cells) if name}


def read_table(text: str, unit: str | None) -> Samples:
    """n and k, from one block of rows or from two. Raises `ValueError` with the cause."""
    lines = text.split("\n")
    separator = max(
        SEPARATORS, key=lambda s: sum(_count_numbers(_cells(COMMENT.sub("", line), s)) >= 2 for line in lines)
    )
    rows: dict[str, list[tuple[float, float]]] = {"n": [], "k": []}
    heading: list[list[str]] = []
    names: list[str] = []
    for number, line in enumerate(lines, 1):
        cells = _cells(COMMENT.sub("", line), separator)
        numbers = _count_numbers(cells)
        if numbers and (names or _named_columns(heading) or 2 * numbers > max(len(cells), 2)):
            if not names:
                names, unit = _columns(heading, cells), _unit(heading, unit)
            row = _row(names, cells, number)
            for name in rows.keys() & row.keys():
                rows[name].append((row["wavelength"] * METRES[unit or "um"] * 1e6, row[name]))
        elif cells or (not names and line.strip("# \t,;")):
            heading, names = [*([] if names else heading[-1:]), cells or _cells(line.lstrip("# "), separator)], []
    for found in rows.values():
        wavelengths = np.sort([wavelength for wavelength, _ in found])
        if len(jumps := np.flatnonzero(wavelengths[1:] > WIDEST_STEP * abs(wavelengths[:-1]))):
            low, high = wavelengths[jumps[0] :][:2]
            raise ValueError(f"the wavelengths jump from {low:g} to {high:g} µm; remove any thousands separators")
    return {name: np.array(found) for name, found in rows.items() if found}
