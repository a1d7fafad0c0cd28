"""Random layered problems, judged against their exact roots.

usage: random_sweep.py [FIRST_SEED [COUNT]]      Exits 1 if a confirmed list is wrong, or under 95% are confirmed.
"""

import sys
import time
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np

import fenics_resonances as fr
from fenics_resonances.eigensolvers.pairs import distances

HBAR_C = 197.3269804  # eV nm
ROOT_PRECISION = 1e-12


@dataclass(frozen=True)
class Outcome:
    """`verdict` is "confirmed", "unconfirmed" (exit 3, or refused) or "WRONG"."""

    verdict: str
    detail: str
    dimension: int
    resonances: int = 0
    understated: int = 0


def _log_uniform(generator: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(generator.uniform(np.log(low), np.log(high))))


def _material(generator: np.random.Generator, physics: str, kind: str, top: float) -> fr.Material:
    """`top` is the window's upper end."""
    if physics == "acoustic":
        speed = generator.choice([generator.uniform(0.45, 0.8), generator.uniform(1.3, 2)], p=[0.75, 0.25])
        loss = 1 - 0.03j * generator.random() * (kind == "lossy")
        return fr.Material(sound_speed=speed * loss, density=_log_uniform(generator, 0.2, 5))
    if kind == "metal":
        return fr.Material(metal=str(generator.choice(["gold", "silver", "copper", "aluminium"])))
    if kind == "drude":
        oscillator = fr.Oscillator(damping=top * _log_uniform(generator, 0.005, 0.1))
        plasma = top * generator.choice([generator.uniform(4, 7), generator.uniform(0.1, 0.2)])
        return fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=plasma, oscillators=[oscillator]))
    if kind == "negative":
        return fr.Material(permittivity=complex(-generator.uniform(12, 30), generator.uniform(0.2, 2)))
    return fr.Material(index=generator.uniform(1.3, 3.2) + 0.2j * generator.random() * (kind == "lossy"))


def random_problem(seed: int) -> fr.Problem:
    """One to three layers, at a random place and scale, with a random window and tolerance."""
    generator = np.random.default_rng(seed)
    dimension = int(generator.choice([1, 2, 3], p=[0.35, 0.61, 0.04]))
    physics = "acoustic" if dimension == 3 else str(generator.choice(["TM", "TE", "acoustic"], p=[0.42, 0.42, 0.16]))
    kinds = ["plain", "lossy", "negative", "drude", "metal"]
    special = str(generator.choice(kinds, p=[0.3, 0.25, 0.1, 0.15, 0.2]))
    metallic = special == "metal" and physics != "acoustic"
    radius = generator.uniform(80, 350) if metallic else _log_uniform(generator, 1e-4, 1e4)
    unit = HBAR_C / radius if metallic else 1 / radius
    right = generator.uniform(1.4, 2.3) if metallic else unit * generator.uniform(1.5, {1: 15, 2: 5, 3: 3}[dimension])
    left = right * (generator.uniform(0.5, 0.7) if metallic else generator.uniform(0.05, 0.7))
    depth = _log_uniform(generator, 0.06, 0.15) if metallic else unit * _log_uniform(generator, 0.2, 1.5)
    window = fr.Window(real=(left, right), imag=(-depth, 0), unit="eV" if metallic else None)

    count = int(generator.integers(1, 3 if dimension == 3 else 4))
    radii = radius * np.cumprod([1, *generator.uniform(0.45, 0.75 if dimension == 3 else 0.95, count - 1)])
    center, odd_one = radius * generator.normal(scale=3, size=dimension), generator.integers(count)
    shapes: list = []
    for layer, r in enumerate(radii):
        material = _material(generator, physics, special if layer == odd_one else "plain", right)
        if dimension == 1:
            middle = center[0] + (radius - r) * generator.uniform(-0.9, 0.9)
            shapes.append(fr.Interval(bounds=(middle - r, middle + r), material=material))
        else:
            shapes.append((fr.Disk if dimension == 2 else fr.Ball)(center=tuple(center), radius=r, material=material))
    immersed = physics != "acoustic" and generator.random() < 0.25
    return fr.Problem(
        physics=physics,
        shapes=shapes,
        background=fr.Material(index=generator.uniform(1.05, 1.25)) if immersed else None,
        length_unit="nm" if metallic else None,
        window=window,
        solver=fr.Settings(tolerance=_log_uniform(generator, *((5e-4, 1e-2) if dimension == 3 else (1e-9, 1e-3)))),
    )


def judge(seed: int, **settings: object) -> Outcome:
    problem = random_problem(seed)
    dimension = problem.shapes[0].dimension
    try:
        with warnings.catch_warnings(action="ignore"):
            spectrum = fr.solve(problem, **settings)
    except fr.InputError as refusal:
        return Outcome("unconfirmed", str(refusal), dimension)
    if not spectrum.converged:
        return Outcome("unconfirmed", "; ".join(spectrum.shortfalls), dimension)
    known = fr.exact.frequencies(problem)
    errors = distances(np.array([mode.frequency for mode in spectrum.resonances], complex), known)
    estimates = np.array([mode.error_estimate for mode in spectrum.resonances])
    tolerance = spectrum.settings["tolerance"]
    right = len(errors) == len(known) and (errors <= tolerance + ROOT_PRECISION).all()
    understated = int((errors > 3 * estimates + ROOT_PRECISION).sum())
    detail = f"{len(errors)} of {len(known)}, worst error {errors.max(initial=0):.1e} of {tolerance:.1e}"
    detail += f", {understated} understated" * bool(understated)
    return Outcome("confirmed" if right else "WRONG", detail, dimension, len(known), understated)


def main(first: int = 0, count: int = 300) -> bool:
    outcomes = []
    for seed in range(first, first + count):
        began = time.perf_counter()
        outcomes.append(outcome := judge(seed))
        print(
            f"{seed} {outcome.dimension}D {outcome.verdict}: {outcome.detail} ({time.perf_counter() - began:.1f} s)",
            flush=True,
        )
    verdicts = Counter(outcome.verdict for outcome in outcomes)
    print(f"{dict(verdicts)}; by dimension {dict(sorted(Counter(o.dimension for o in outcomes).items()))}")
    resonances, understated = np.sum([(o.resonances, o.understated) for o in outcomes], axis=0)
    print(f"{sum(bool(outcome.resonances) for outcome in outcomes)} windows hold a resonance")
    print(f"{resonances} resonances, {understated} of them with an error over three times the estimate")
    return bool(verdicts["WRONG"]) or verdicts["confirmed"] < 0.95 * count


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
