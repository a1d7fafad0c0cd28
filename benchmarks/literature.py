"""The structures of benchmarks/structures, each solved as it is written, beside any value that another code gives.

usage: literature.py [NAME ...]

Each is run once with the plain command. The times include compiling any form that isn't in the cache yet.
"""

import csv
import sys

from runs import STRUCTURES, Run, problem_file

HEADER = ("structure", "resonances", "ours", "published", "source", "seconds", "GB a rank")


def _published() -> dict[str, dict[str, str]]:
    with open(STRUCTURES / "published.csv", newline="") as table:
        return {row["structure"]: row for row in csv.DictReader(table)}


def _written(frequency: complex) -> str:
    return f"{frequency.real:.7g} − {abs(frequency.imag):.3g}i"


def _values(run: Run, published: dict[str, str] | None) -> list[str]:
    """Our resonance nearest the published one, or else our lowest."""
    if not published:
        return [_written(run.frequencies[0]), "", ""]
    known = complex(float(published["real"]), float(published["imag"]))
    nearest = run.frequencies[abs(run.frequencies - known).argmin()]
    return [_written(nearest), _written(known), published["source"]]


def _print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    known = _published()
    _print_row(*HEADER)
    _print_row(*["---"] * len(HEADER))
    for name in sys.argv[1:] or sorted(path.stem for path in STRUCTURES.glob("*.toml")):
        run = problem_file(name, ranks=None)
        _print_row(name, str(run.modes), *_values(run, known.get(name)), f"{run.process:.0f}", f"{run.gigabytes:.1f}")
