"""Truncations that are dataclasses, as JSON data. Their deficiencies are in a result's shortfalls, and not here."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from fenics_resonances.assembly.truncation import Stored

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

# The keys of the deficiencies. A stored result may have them under the second name.
NOT_STORED = ("deficiencies", "weaknesses")


def without_deficiencies(stored: Stored) -> Stored:
    """The entries from which a truncation is made again."""
    return {key: value for key, value in stored.items() if key not in NOT_STORED}


def stored_fields(truncation: "DataclassInstance") -> Stored:
    """A truncation's fields under their own names, which are therefore part of the file format."""
    return without_deficiencies(asdict(truncation))
