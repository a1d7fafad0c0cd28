"""Random problems, judged against their true resonances.

usage: random_sweep.py [FIRST_SEED [COUNT [KIND ...]]]

COUNT problems of layers are solved, a fifteenth as many metal balls and lattices in 3D, and a fifth as many of each
other kind. If kinds are named, COUNT of each are.
Nine in ten are drawn again until their window holds a resonance.
Exits 1 if a confirmed list is wrong, or if under 95% of the problems of layers are confirmed.
Under mpiexec, the ranks solve each problem together.
"""

import io
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

import numpy as np
from random_lattices import LATTICES
from random_metals import metal_balls
from random_problems import IN_FREE_SPACE, Drawn
from random_stacks import stacks
from random_traps import TRAPS
from threadpoolctl import threadpool_limits

import fenics_resonances as fr
from fenics_resonances.complex_plane.matching import match

KINDS = {kind.__name__: kind for kind in (*IN_FREE_SPACE, stacks, *TRAPS, metal_balls, *LATTICES)}
# A problem whose window is empty is drawn again, up to so often, with a seed that is larger by this step.
MOST_DRAWS, NEXT_DRAW = 30, 1_000_000
# One problem in so many is taken as it comes, so that empty windows are tried too.
AS_IT_COMES = 10
# True slopes are central differences with this step. They have about the second value for their relative error.
SLOPE_STEP, SLOPE_PRECISION = 1e-6, 1e-3


@dataclass(frozen=True)
class Outcome:
    """`verdict` is "confirmed", "unconfirmed" (exit 3, or refused) or "WRONG"."""

    verdict: str
    detail: str
    dimension: int
    resonances: int = 0
    understated: int = 0


def _wrong_q_factors(modes: Sequence[fr.Mode], true: np.ndarray, allowed: np.ndarray) -> int:
    """Those that are off by over three times their `q_error`, and the lower bounds that are too high."""
    wrong = 0
    for mode, root, beyond_solver in zip(modes, true, allowed * abs(true)):
        decay = mode.frequency.real / (2 * mode.q_factor)
        if mode.q_is_lower_bound:
            wrong += -root.imag > 3 * decay + beyond_solver
        else:
            wrong += abs(decay + root.imag) > 3 * mode.q_error * abs(decay) + beyond_solver
    return int(wrong)


def wrong_slopes(spectrum: fr.Spectrum, drawn: Drawn, true: np.ndarray, window: fr.Window) -> int:
    """A slope is as exact as a field, whose error is about the root of the tolerance. One with a warning is exempt."""
    if not (drawn.varied_roots and len(true)):
        return 0
    with warnings.catch_warnings(record=True, action="always") as doubts:
        slopes = spectrum.derivatives("shapes[0].material")
    ahead, behind = (drawn.varied_roots(sign * SLOPE_STEP, window) for sign in (1, -1))
    known = (ahead[match(true, ahead)] - behind[match(true, behind)]) / (2 * SLOPE_STEP)
    # A mode that hardly touches the material has a slope that is small beside those errors.
    size = np.maximum(abs(known), 0.01 * abs(true / _varied_value(drawn.problem)))
    allowed = 3 * spectrum.settings["tolerance"] ** 0.5 + SLOPE_PRECISION
    return 0 if doubts else int((abs(slopes - known) > allowed * size).sum())


def _varied_value(problem: fr.Problem) -> complex:
    return next(iter(problem.shapes[0].material.values.values()), 1)


def _compare(spectrum: fr.Spectrum, drawn: Drawn) -> Outcome:
    """A root that is nearer to the window's edge than the error allowed may fall on either side."""
    window, modes, tolerance = drawn.problem.window, spectrum.resonances, spectrum.settings["tolerance"]
    beyond_solver = drawn.precision + 3 * np.array([mode.material_error for mode in modes])
    slack = (tolerance + beyond_solver.max(initial=drawn.precision)) * window.real[1]
    (left, right), bottom = window.real, window.imag[0]
    wider = window.replace(real=(left - slack, right + slack), imag=(bottom - slack, 0))
    known = drawn.roots(wider)
    inside = (known.real > left + slack) & (known.real < right - slack) & (known.imag > bottom + slack)
    found = np.array([mode.frequency for mode in modes], complex)
    partners = match(found, known)
    true = np.append(known, np.inf)[partners]
    errors = abs(found - true) / abs(found)
    estimates = np.array([mode.error_estimate for mode in modes])
    missed = np.setdiff1d(np.flatnonzero(inside), partners)
    is_right = not len(missed) and (errors <= tolerance + beyond_solver).all() and (estimates <= tolerance).all()
    understated = int((errors > 3 * estimates + beyond_solver).sum())
    faults = {"understated": understated}
    if is_right:
        faults["wrong Q"] = _wrong_q_factors(modes, true, beyond_solver)
        faults["wrong slopes"] = wrong_slopes(spectrum, drawn, true, wider)
    detail = f"{len(found)} found, {len(missed)} missed, worst error {errors.max(initial=0):.1e} of {tolerance:.1e}"
    detail += "".join(f", {number} {fault}" for fault, number in faults.items() if number)
    verdict = "confirmed" if is_right and not any(faults.values()) else "WRONG"
    return Outcome(verdict, detail, drawn.dimension, len(found), understated)


def _seed_with_resonance(kind: str, seed: int) -> int:
    """The first of a seed's series whose window holds a resonance, or a critical point."""
    for candidate in range(seed, seed + MOST_DRAWS * NEXT_DRAW, NEXT_DRAW):
        with tempfile.TemporaryDirectory() as folder:
            drawn = KINDS[kind](candidate, Path(folder))
        try:
            if len(drawn.roots(drawn.problem.window)):
                return candidate
        except fr.InputError:
            return candidate
    return seed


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
    for first in seeds:
        seed = _seed_with_resonance(kind, first) if first % AS_IT_COMES else first
        began = time.perf_counter()
        outcomes.append(outcome := judge(seed, kind))
        seconds = time.perf_counter() - began
        print(f"{kind} {seed} {outcome.dimension}D {outcome.verdict}: {outcome.detail} ({seconds:.1f} s)", flush=True)
    return outcomes


def main(first: str = "0", count: str = "300", *kinds: str) -> bool:
    usual = dict.fromkeys(KINDS, int(count) // 5) | {"layers": int(count)}
    usual |= dict.fromkeys(["metal_balls", "lattices_in_space"], int(count) // 15)
    counts = dict.fromkeys(kinds, int(count)) or {kind: number for kind, number in usual.items() if number}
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
