"""Which columns of a table hold the optical data. Nothing is guessed: what is in doubt is an error."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from fenics_resonances.optical_data.column_names import (
    ABSCISSAS,
    BARE_PARTS,
    IGNORED,
    LOSSES,
    UNKNOWN,
    Column,
    interpret,
    mentioned,
    standard_spelling,
    stated_length_unit,
)

COLUMNS_HINT = (
    'name the columns in the material, like columns = ["wavelength nm", "n", "k"]. The choices are wavelength, energy, '
    'frequency or wavenumber, with a unit; n with k or alpha (like "alpha 1/cm"), or eps1 with eps2; and ignore'
)
# A header may have a row of units below it, and a rule or a remark below that.
HEADER_DEPTH = 3


def split_cells(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without their quotes and without empty ones at the end. None splits at spaces."""
    if separator is None:
        cells = [quoted or word for quoted, word in re.findall(r'"([^"]*)"|(\S+)', line)]
    else:
        cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True), [])
    cells = [re.sub(r"^'(.*)'$", r"\1", cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_at_spaces(line: str) -> list[str]:
    """Names that single spaces part. A unit, or a symbol after its own name, belongs to the name before it."""
    names: list[str] = []
    for word in re.findall(r"[(\[][^)\]]*[)\]]|[^\s(\[]+", standard_spelling(line)):
        own, before = interpret(word), interpret(names[-1] if names else "")
        continues = (
            word[0] in "([/" or word == "in" or (own.unit and not before.unit) or own.quantity == before.quantity
        )
        if names and (continues or (before.quantity in BARE_PARTS and word in ("eps", "refractiveindex"))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _ways_to_split(line: str, separator: str | None) -> list[list[str]]:
    """A header, above all one in a comment, often has another separator than the rows below it."""
    if separator and separator in line.strip():
        return [split_cells(line, separator)]
    wide_gaps = re.split(r"\s{2,}|\t", line.strip())
    return [split_cells(line, None), wide_gaps, *(split_cells(line, s) for s in ",;"), _split_at_spaces(line)]


def _understood(columns: Sequence[Column]) -> int:
    return sum(column.quantity not in (IGNORED, UNKNOWN) for column in columns)


def _with_units(names: list[str], below: list[str]) -> list[str]:
    """The names, joined with the cells below them if those are a row of units."""
    is_short = len(below) <= len(names) and all(len(cell.split()) <= 2 for cell in below)
    if not (is_short and any(interpret(cell).unit for cell in below)):
        return names
    return [f"{name} {unit}".strip() for name, unit in zip_longest(names, below, fillvalue="")]


def find_header(heading: Sequence[str], separator: str | None, width: int) -> list[Column] | None:
    """The columns as the lines above a block of `width` columns name them, or None if those are only a title."""
    readings = []
    lines = list(heading[-HEADER_DEPTH:])
    for number, line in reversed(list(enumerate(lines))):
        for names in _ways_to_split(line, separator):
            for below in lines[number + 1 :]:
                names = _with_units(names, split_cells(below, separator))
            if len(names) > 1:
                readings.append([interpret(name) for name in names])
    fitting = [columns for columns in readings if len(columns) == width and _understood(columns)]
    if fitting:
        return max(fitting, key=_understood)
    # Cells at the end of the first row may be empty, or have no name.
    own = [interpret(name) for name in split_cells(lines[-1], separator)] if lines else []
    if separator and (_understood(own) > 1 or len(own) == width):
        return own + [Column(f"column {number + 1}", UNKNOWN) for number in range(len(own), width)]
    return None


def unnamed_columns(heading: Sequence[str], width: int) -> list[Column]:
    """Without a header, a table is wavelength, n and optionally k, unless its title speaks of something else."""
    title = heading[-1] if heading else ""
    if width > 3:
        raise ValueError(f"it has {width} columns and no header; {COLUMNS_HINT}")
    topics = mentioned(title) or mentioned(" ".join(heading[-HEADER_DEPTH:]))
    if topics & {"frequency", "permittivity"} or re.search(r"alpha|α|absorption", title.lower()):
        raise ValueError(
            f"the text above its rows, {title[:60]!r}, doesn't name each of {width} columns; {COLUMNS_HINT}"
        )
    columns = [Column("", "wavelength", stated_length_unit(title)), Column("", "n"), Column("", "k")]
    return columns[:width]


def _resolve_bare_parts(columns: Sequence[Column], heading: Sequence[str]) -> list[Column]:
    """A bare "Re" or "Im" belongs to the index or the permittivity, if the text above speaks of just one."""
    topics = mentioned(" ".join(heading)) - {"frequency"}
    topic = topics.pop() if len(topics) == 1 else ""
    return [
        replace(column, quantity=BARE_PARTS[column.quantity].get(topic, UNKNOWN))
        if column.quantity in BARE_PARTS
        else column
        for column in columns
    ]


def _without_doubtful_abscissas(columns: Sequence[Column]) -> list[Column]:
    """A column that is an abscissa by its unit alone isn't understood, if the table has a surer one."""
    if not any(column.quantity in ABSCISSAS and not column.by_unit_alone for column in columns):
        return list(columns)
    return [replace(column, quantity=UNKNOWN) if column.by_unit_alone else column for column in columns]


def _only(columns: Sequence[Column], quantities: Sequence[str]) -> int | None:
    """The position of the first of the quantities that is present. A plain name goes before a qualified one."""
    for quantity in quantities:
        found = [position for position, column in enumerate(columns) if column.quantity == quantity]
        found = [position for position in found if columns[position].plain] or found
        if len(found) > 1:
            names = " and ".join(repr(columns[position].name) for position in found)
            raise ValueError(f"the columns {names} all stand for {quantity}; {COLUMNS_HINT}")
        if found:
            return found[0]
    return None


def _may_be_a_loss(column: Column) -> bool:
    return column.by_unit_alone or column.quantity not in (IGNORED, *ABSCISSAS, *LOSSES)


def select_columns(columns: Sequence[Column], heading: Sequence[str], numeric: Sequence[bool]) -> dict[int, Column]:
    """The columns to read by their positions, with the abscissa first.

    A column of numbers that isn't understood may be the loss, so it is an error unless another one gives that.
    """
    columns = _without_doubtful_abscissas(_resolve_bare_parts(columns, heading))
    abscissa = _only(columns, ABSCISSAS)
    pairs = [(_only(columns, [real]), _only(columns, losses)) for real, losses in LOSSES.items()]
    values = max(([position for position in pair if position is not None] for pair in pairs), key=len)
    unused = [
        column.name
        for position, (column, is_number) in enumerate(zip(columns, numeric))
        if is_number and position not in (abscissa, *values) and _may_be_a_loss(column)
    ]
    if unused and (abscissa is None or len(values) < 2):
        raise ValueError(f"the column {unused[0]!r} isn't understood; {COLUMNS_HINT}")
    if abscissa is None or not values:
        lacking = "wavelength, energy, frequency or wavenumber" if abscissa is None else "n or permittivity"
        raise ValueError(f"it has no column of {lacking}; {COLUMNS_HINT}")
    return {position: columns[position] for position in (abscissa, *values)}
