"""Numbers as spreadsheets write them, with a decimal point or comma, and with thousands separators."""

import re
from collections.abc import Iterable, Sequence

PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?")
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[.,'’\s])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d*)?")
# 1.550 is either 1550 or 1.55.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
THREE_DIGITS = re.compile(r"[1-9]\d\d")


def is_number(cell: str) -> bool:
    return bool(PLAIN.fullmatch(cell) or GROUPED.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows beyond doubt to be decimal."""
    marks: set[str] = set()
    for cell in cells:
        if AMBIGUOUS.fullmatch(cell):
            continue
        grouped = GROUPED.fullmatch(cell)
        marks |= set(cell) & {".", ","} - ({grouped["group"]} if grouped else set())
    return marks


def read_column(cells: Sequence[str], marks_of_table: set[str], may_be_large: bool) -> list[float]:
    """The values of one column.

    Args:
        marks_of_table: The `decimal_marks` of all columns, which settle what this one leaves open.
        may_be_large: Whether the quantity can be in the thousands.
    """
    marks = decimal_marks(cells) or marks_of_table
    has_hundreds = any(THREE_DIGITS.fullmatch(cell) for cell in cells)

    def value(cell: str) -> float:
        if ambiguous := AMBIGUOUS.fullmatch(cell):
            groups_thousands = ambiguous["mark"] not in marks if marks else has_hundreds
            if may_be_large and groups_thousands:
                cell = cell.replace(ambiguous["mark"], "")
        elif grouped := GROUPED.fullmatch(cell):
            cell = cell.replace(grouped["group"], "")
        return float(cell.lower().replace(",", ".").replace("d", "e"))

    return [value(cell) for cell in cells]
