"""Text tables of optical data, as instruments, spreadsheets and people write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fenics_resonances.optical_data.column_names import FREQUENCIES, LENGTHS, UNKNOWN, Column, interpret
from fenics_resonances.optical_data.table_header import (
    COLUMNS_HINT,
    find_header,
    select_columns,
    split_cells,
    unnamed_columns,
)
from fenics_resonances.optical_data.table_numbers import decimal_marks, is_number, read_column
from fenics_resonances.problem.units import SPEED_OF_LIGHT

# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*|^\s*(%|//|!).*")
SEPARATORS = (";", "\t", "|", ",", None)
# A wider step between neighbouring rows than this factor is a misread number or a change of unit.
WIDEST_STEP = 30
# Blocks of one quantity that share more of their range than this are different samples, not parts of one.
MOST_OVERLAP = 0.5

# Rows of (wavelength in µm, value), for some of "n", "k", "eps1" and "eps2".
Samples = dict[str, np.ndarray]


@dataclass
class _Block:
    """Rows under one header.

    Attributes:
        columns: Those to read by their positions, with the abscissa first.
        skipped: The names of the others.
    """

    columns: dict[int, Column]
    width: int
    skipped: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def add(self, cells: list[str], line: int) -> None:
        if not max(self.columns) < len(cells) <= self.width:
            raise ValueError(f"line {line} has {len(cells)} columns with a value, and the table has {self.width}")
        for position, column in self.columns.items():
            if not is_number(cells[position]):
                raise ValueError(f"line {line} has an empty or non-numeric cell for {column}: {cells[position][:30]!r}")
        self.rows.append([cells[position] for position in self.columns])

    def samples(self) -> Samples:
        marks = decimal_marks(cell for row in self.rows for cell in row)
        (abscissa, x), *others = (
            (column, np.array(read_column(cells, marks, may_be_large=column.quantity not in ("n", "k"))))
            for column, cells in zip(self.columns.values(), zip(*self.rows))
        )
        # A table against frequency often starts at zero, where there is no wavelength.
        kept = (x != 0) | (abscissa.quantity == "wavelength")
        _check_steps(abscissa, x[kept])
        metres = _wavelength_in_metres(abscissa, x[kept])
        found = {}
        for column, values in others:
            quantity, values = column.quantity, column.sign * values[kept]
            if quantity == "alpha":
                quantity = "k"
                values = values / LENGTHS[str(column.unit)] * metres / (4 * np.pi)
            found[quantity] = np.column_stack([1e6 * metres, values])
        return found

    def __str__(self) -> str:
        skipped = f", without {', '.join(map(repr, self.skipped))}" if self.skipped else ""
        return f"{len(self.rows)} rows of {', '.join(map(str, self.columns.values()))}{skipped}"


def _check_steps(abscissa: Column, values: np.ndarray) -> None:
    ascending = np.sort(values)
    if not (np.isfinite(values).all() and (values > 0).all()):
        raise ValueError(f"each {abscissa.quantity} must be positive and finite")
    if len(jumps := np.flatnonzero(ascending[1:] > WIDEST_STEP * ascending[:-1])):
        low, high = ascending[jumps[0] :][:2]
        raise ValueError(f"the {abscissa} jumps from {low:g} to {high:g}; use one unit, and no thousands separators")


def _wavelength_in_metres(abscissa: Column, values: np.ndarray) -> np.ndarray:
    unit = str(abscissa.unit)
    if abscissa.quantity == "wavelength":
        return values * LENGTHS[unit]
    if abscissa.quantity == "wavenumber":
        return LENGTHS[unit] / values
    return 2 * np.pi * SPEED_OF_LIGHT / (values * FREQUENCIES[unit])


def _with_length_unit(abscissa: Column, given: str | None, earlier: str | None) -> Column:
    """`given` is the key wavelength_unit, and `earlier` the unit of the block before."""
    if given and abscissa.unit not in (None, given):
        raise ValueError(f"its first column is {abscissa}, but wavelength_unit is {given}; leave that key out")
    if unit := abscissa.unit or given or earlier:
        return replace(abscissa, unit=unit)
    raise ValueError('the wavelengths have no unit; add wavelength_unit = "um" or "nm" to the material')


def _begin_block(
    columns: list[Column], heading: list[str], cells: list[str], unit: str | None, blocks: list[_Block]
) -> _Block:
    numeric = [is_number(cell) for cell in cells] + [True] * len(columns)
    chosen = select_columns(columns, heading, numeric)
    first = next(iter(chosen))
    earlier = [column.unit for block in blocks for column in block.columns.values() if column.quantity == "wavelength"]
    chosen[first] = _with_length_unit(chosen[first], unit, earlier[-1] if earlier else None)
    skipped = [column.name for position, column in enumerate(columns) if position not in chosen and column.name]
    return _Block(chosen, len(columns), skipped)


def _given_columns(names: Sequence[str], width: int) -> list[Column]:
    columns = [interpret(name) for name in names]
    for column in columns:
        if column.quantity == UNKNOWN:
            raise ValueError(f"columns: {column.name!r} isn't understood; {COLUMNS_HINT}")
    if len(columns) != width:
        raise ValueError(f"columns: names {len(columns)} columns, and the table has {width}")
    return columns


def _numbers_in(line: str, separator: str | None) -> tuple[list[str], int]:
    cells = split_cells(COMMENT.sub("", line).replace("−", "-"), separator)
    return cells, sum(map(is_number, cells))


def _find_blocks(lines: list[str], unit: str | None, names: Sequence[str] | None) -> list[_Block]:
    separator = max(SEPARATORS, key=lambda each: sum(_numbers_in(line, each)[1] >= 2 for line in lines))
    blocks: list[_Block] = []
    heading: list[str] = []
    for number, line in enumerate(lines, 1):
        cells, numbers = _numbers_in(line, separator)
        header = find_header(heading, separator, len(cells)) if numbers and heading else None
        # A title may hold a number too. Under a header or among rows, any line that has one is a row.
        in_table = (blocks and not heading) or (header and any(column.quantity != UNKNOWN for column in header))
        if not (numbers and (in_table or 2 * numbers > max(len(cells), 2))):
            if line.strip('#%/!-=_*\t ,;|"'):
                heading.append(line.lstrip("#%/! "))
            continue
        if not blocks or (header and not names and any(column.quantity != UNKNOWN for column in header)):
            columns = _given_columns(names, len(cells)) if names else header or unnamed_columns(heading, len(cells))
            blocks.append(_begin_block(columns, heading, cells, unit, blocks))
        blocks[-1].add(cells, number)
        heading = []
    return blocks


def _joined(quantity: str, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    lows, highs = zip(*((rows[:, 0].min(), rows[:, 0].max()) for rows in (first, second)))
    shared = min(highs) - max(lows)
    shortest = np.subtract(highs, lows).min()
    if shared > MOST_OVERLAP * shortest and not np.array_equal(first, second):
        raise ValueError(f"it has two blocks of {quantity} for the same wavelengths; keep one")
    return np.vstack([first, second])


def read_table(text: str, unit: str | None = None, columns: Sequence[str] | None = None) -> tuple[Samples, str]:
    """The samples in one block of rows or several, and in words how they were read.

    Args:
        unit: Of wavelengths whose header gives none.
        columns: Names that take the place of the header's.

    Raises:
        ValueError: With the cause and the fix.
    """
    blocks = _find_blocks(text.split("\n"), unit, columns)
    samples: Samples = {}
    for block in blocks:
        for quantity, rows in block.samples().items():
            samples[quantity] = _joined(quantity, samples[quantity], rows) if quantity in samples else rows
    return samples, " and ".join(map(str, blocks))
