"""Random problems, judged against their true resonances.

usage: random_sweep.py [FIRST_SEED [COUNT [KIND ...]]]

COUNT problems of layers are solved, and a fifth as many of each other kind; or COUNT of each kind that is named.
Exits 1 if a confirmed list is wrong, or if under 95% of the problems of layers are confirmed.
Under mpiexec, the ranks solve each problem together.
"""

import io
import sys
import tempfile
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

import numpy as np
from random_problems import IN_FREE_SPACE, Drawn
from random_stacks import stacks
from threadpoolctl import threadpool_limits

import fenics_resonances as fr
from fenics_resonances.complex_plane.matching import match

KINDS = {kind.__name__: kind for kind in (*IN_FREE_SPACE, stacks)}


@dataclass(frozen=True)
class Outcome:
    """`verdict` is "confirmed", "unconfirmed" (exit 3, or refused) or "WRONG"."""

    verdict: str
    detail: str
    dimension: int
    resonances: int = 0
    understated: int = 0


def _compare(spectrum: fr.Spectrum, drawn: Drawn) -> Outcome:
    """A root that is nearer to the window's edge than the error allowed may fall on either side."""
    window, modes, tolerance = drawn.problem.window, spectrum.resonances, spectrum.settings["tolerance"]
    beyond_solver = drawn.precision + 3 * np.array([mode.material_error for mode in modes])
    slack = (tolerance + beyond_solver.max(initial=drawn.precision)) * window.real[1]
    (left, right), bottom = window.real, window.imag[0]
    known = drawn.roots(window.replace(real=(left - slack, right + slack), imag=(bottom - slack, 0)))
    inside = (known.real > left + slack) & (known.real < right - slack) & (known.imag > bottom + slack)
    found = np.array([mode.frequency for mode in modes], complex)
    partners = match(found, known)
    errors = abs(found - np.append(known, np.inf)[partners]) / abs(found)
    estimates = np.array([mode.error_estimate for mode in modes])
    missed = np.setdiff1d(np.flatnonzero(inside), partners)
    right = not len(missed) and (errors <= tolerance + beyond_solver).all() and (estimates <= tolerance).all()
    understated = int((errors > 3 * estimates + beyond_solver).sum())
    detail = f"{len(found)} found, {len(missed)} missed, worst error {errors.max(initial=0):.1e} of {tolerance:.1e}"
    detail += f", {understated} understated" * bool(understated)
    return Outcome("confirmed" if right else "WRONG", detail, drawn.dimension, len(found), understated)


def judge(seed: int, kind: str = "layers", **settings: object) -> Outcome:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        drawn = KINDS[kind](seed, Path(folder))
        try:
            spectrum = fr.solve(drawn.problem, **settings)
        except fr.InputError as refusal:
            return Outcome("unconfirmed", str(refusal), drawn.dimension)
        if not spectrum.converged:
            return Outcome("unconfirmed", "; ".join(spectrum.shortfalls), drawn.dimension)
        return _compare(spectrum, drawn)


def _sweep(kind: str, seeds: range) -> list[Outcome]:
    outcomes = []
    for seed in seeds:
        began = time.perf_counter()
        outcomes.append(outcome := judge(seed, kind))
        seconds = time.perf_counter() - began
        print(f"{kind} {seed} {outcome.dimension}D {outcome.verdict}: {outcome.detail} ({seconds:.1f} s)", flush=True)
    return outcomes


def main(first: str = "0", count: str = "300", *kinds: str) -> bool:
    counts = dict.fromkeys(kinds, int(count)) or dict.fromkeys(KINDS, int(count) // 5) | {"layers": int(count)}
    results = {kind: _sweep(kind, range(int(first), int(first) + number)) for kind, number in counts.items()}
    print("| kind | problems | confirmed | of those, not empty | wrong | resonances | error over 3 estimates |")
    print("| --- " * 7 + "|")
    failed = False
    for kind, outcomes in results.items():
        verdicts = Counter(outcome.verdict for outcome in outcomes)
        resonances, understated = np.array([(each.resonances, each.understated) for each in outcomes]).T
        cells = [len(outcomes), verdicts["confirmed"], (resonances > 0).sum(), verdicts["WRONG"], resonances.sum()]
        print(f"| {kind.replace('_', ' ')} | {' | '.join(map(str, cells))} | {understated.sum()} |")
        failed |= bool(verdicts["WRONG"]) or (kind == "layers" and verdicts["confirmed"] < 0.95 * len(outcomes))
    return failed


if __name__ == "__main__":
    if MPI.COMM_WORLD.rank > 0:
        sys.stdout = io.StringIO()
    # Each rank finds the true resonances too, and more threads than cores make that ten times slower.
    with threadpool_limits(1, "blas"):
        sys.exit(main(*sys.argv[1:]))
