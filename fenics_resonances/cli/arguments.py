"""The commands and their arguments."""

import argparse
import re
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"
EPILOG = (
    "Options with one dash, such as -log_view or -mat_mumps_icntl_14 100, go to PETSc. Exit status: 0 done; "
    "1 failure; 2 bad input; 3 results written, but tolerance or completeness not reached."
)


def split_petsc_options(words: list[str]) -> tuple[list[str], list[str]]:
    """Our own words, and each option with one dash together with the value that follows it."""
    ours: list[str] = []
    petsc: list[str] = []
    expects_value = False
    for word in words:
        is_option = bool(re.fullmatch(r"-[a-z]\w{2,}", word))
        (petsc if is_option or (expects_value and not word.startswith("--")) else ours).append(word)
        expects_value = is_option
    return ours, petsc


def given_settings(arguments: argparse.Namespace) -> dict[str, object]:
    """The options that take the place of keys of `[solver]`."""
    return {
        key: value for key in ("tolerance", "truncation", "symmetry") if (value := getattr(arguments, key)) is not None
    }


def _count(word: str) -> int:
    if not (word.isdecimal() and int(word)):
        raise argparse.ArgumentTypeError("must be a whole number from 1 on")
    return int(word)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fenics-resonances", description="Scattering resonances of open structures.", epilog=EPILOG
    )
    parser.add_argument("--version", action="store_true", help="name the versions of the whole stack")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".", epilog=EPILOG)

    init = command("init", "write a commented starter file")
    examples = sorted(file.stem for file in EXAMPLES.glob("*.toml"))
    init.add_argument("example", nargs="?", default="disk", choices=examples, help="by default, disk")
    init.add_argument("--out", type=Path, metavar="FILE", help="by default, EXAMPLE.toml")

    check = command("check", "validate a problem file, draw its geometry and predict the size of the run")
    solve = command("solve", "find, sort and save every resonance in the window")
    sweep = command("sweep", "follow the resonances as one number of the problem varies; a repeated run resumes")
    bands = command("bands", "follow a lattice's resonances through the Brillouin zone; a repeated run resumes")
    pseudospectrum = command("pseudospectrum", "map the smallest singular value of the operator over the window")
    for each in (check, solve, sweep, bands, pseudospectrum):
        each.add_argument("file", type=Path, metavar="FILE", help="the problem, in TOML")
        each.add_argument("--tolerance", type=float, metavar="T", help="the relative error of the frequencies")
        each.add_argument("--symmetry", type=str.lower, choices=["auto", "none"], help="none: no axis or mirror")
        each.add_argument("--truncation", type=str.lower, choices=["dtn", "pml"])
    for each in (solve, sweep, bands, pseudospectrum):
        each.add_argument("--out", type=Path, metavar="DIR", required=True, help="the folder for the results")
        each.add_argument("--progress", action="store_true", default=None, help="show it even when piped or under MPI")
        each.add_argument("--ranks", type=_count, metavar="N", help="the cores to use; by default as many as help")
    check.add_argument("--out", type=Path, metavar="PNG", help="by default, FILE's name with .geometry.png")
    solve.add_argument("--no-plots", action="store_true", help="write no pictures and no report")
    sweep.add_argument("--parameter", required=True, metavar="KEY", help="such as 'shapes[0].radius'")
    values = sweep.add_mutually_exclusive_group(required=True)
    values.add_argument("--values", type=float, nargs="+", metavar="V")
    values.add_argument("--range", type=float, nargs=3, metavar=("FIRST", "LAST", "COUNT"))
    # These abbreviations would otherwise be ambiguous with --ranks.
    values.add_argument("--r", "--ra", "--ran", dest="range", type=float, nargs=3, help=argparse.SUPPRESS)
    corners = "names such as G X M G, or fractions such as 1/3,1/3 and '(-0.5,0)'; by default the usual path"
    bands.add_argument("--path", nargs="+", metavar="POINT", help=corners)
    bands.add_argument("--points", type=_count, default=40, metavar="N", help="along the whole path; by default 40")
    pseudospectrum.add_argument("--formulation", type=str.lower, choices=["dtn", "pml", "lippmann-schwinger"])
    pseudospectrum.add_argument("--points", type=int, nargs=2, default=(60, 30), metavar=("REAL", "IMAG"))

    plot = command("plot", "show a saved mode in PyVista, or write it to a file")
    plot.add_argument("folder", type=Path, metavar="DIR", help="that solve wrote")
    plot.add_argument("--mode", type=int, metavar="N", help="its number in the table; by default the first resonance")
    plot.add_argument(
        "--part", choices=["real", "imag", "modulus", "phase"], help="by default real; for maxwell, modulus"
    )
    plot.add_argument("--view", choices=["slices", "isosurfaces"], default="slices", help="in 3D")
    plot.add_argument("--far-field", action="store_true", help="the radiation pattern instead; needs --out")
    plot.add_argument("--out", type=Path, metavar="FILE", help=".png, .gif (one period) or .vtu (for ParaView)")
    return parser
