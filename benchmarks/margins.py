"""How far good and false modes lie from each threshold that sorts them. Prints a table.

usage: margins.py

The modes come from discretisations that are poor on purpose, and are labelled by their distance from the exact roots.
"""

import warnings

from mpi4py import MPI

import numpy as np

import fenics_resonances as fr
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.limits import memory_limit
from fenics_resonances.planning.task import prepare
from fenics_resonances.progress import Progress
from fenics_resonances.refinement.meshes import refine
from fenics_resonances.sorting.verdict import MOST_CHANGE
from fenics_resonances.teams import Team

# A mode this near an exact root is good, and one this far from all is false. Those between are neither.
GOOD, FALSE = 1e-3, 2e-2
TESTS = ("indicator", "change with the degree", "energy in the highest degree")
GLASS = fr.Material(index=2)
DRUDE = fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=1, oscillators=[fr.Oscillator(damping=0.02)]))


def _problem(physics: str, shape: fr.Interval | fr.Disk, window: tuple[float, ...], **settings: object) -> fr.Problem:
    left, right, depth = window
    bounds = fr.Window(real=(left, right), imag=(-depth, 0))
    return fr.Problem(physics=physics, shapes=[shape], window=bounds, solver={"tolerance": 1e-3, **settings})


def problems() -> dict[str, list[fr.Problem]]:
    slab, disk = fr.Interval(bounds=(-1, 1), material=GLASS), fr.Disk(radius=1, material=GLASS)
    pml = {"truncation": "pml", "radius": 2, "pml_ramp_radius": 2.6, "pml_outer_radius": 3, "pml_strength": 2}
    rod = fr.Disk(radius=1.5, material=DRUDE)
    return {
        "much air": [
            _problem(physics, shape, (0.5, right, 1.5), degree=3, mesh_size=0.45, radius=3)
            for physics in ("TM", "TE")
            for shape, right in ((slab, 12), (disk, 5.5))
        ],
        "a poor PML": [_problem("TM", shape, (0.5, 4, 1.5), degree=4, mesh_size=0.5, **pml) for shape in (slab, disk)],
        "a metal in TE": [
            _problem("TE", rod, (0.45, 0.68, 0.06), degree=degree, mesh_size=size)
            for degree, size in ((3, 0.4), (4, 0.6), (6, 1.0), (6, 2.0))
        ],
    }


def measure(problem: fr.Problem) -> tuple[np.ndarray, np.ndarray]:
    """Each mode's distance from the nearest exact root, and by (mode, test) its measure over the threshold."""
    with warnings.catch_warnings(action="ignore"):
        task = prepare(MPI.COMM_SELF, problem)
        plan, cells = first_mesh(MPI.COMM_SELF, task, np.inf)
        alone = Team(MPI.COMM_SELF, MPI.COMM_SELF, 1)
        limit = memory_limit(MPI.COMM_SELF, None)
        outcome, _ = refine(alone, task, plan, cells, limit, Progress(0, False))
    result = outcome.parts[0]
    (left, right), (bottom, _) = problem.window.real, problem.window.imag
    wider = fr.Window(real=(0.97 * left, 1.01 * right), imag=(bottom - 0.03 * right, 0))
    found = result.level.omega[result.listed] * task.waves.structure.frequency
    indicators = np.array([each.indicator for each in result.evidence]) / problem.solver.threshold
    measures = [indicators, result.changes / MOST_CHANGE, result.level.locality.roughness[result.listed]]
    return abs(found[:, None] / fr.exact.frequencies(problem, wider) - 1).min(axis=1), np.transpose(measures)


def main() -> None:
    print("| modes of | test | good: largest | false: median | false ones that it rejects |\n" + "| --- " * 5 + "|")
    for name, each in problems().items():
        errors, measures = (np.concatenate(part) for part in zip(*map(measure, each)))
        good, false = measures[errors < GOOD], measures[errors > FALSE]
        columns = dict(zip(TESTS, zip(good.T, false.T))) | {"all together": (good.max(axis=1), false.max(axis=1))}
        for test, (of_good, of_false) in columns.items():
            if of_good.any():
                cells = f"{of_good.max():.2g} of {len(good)} | {np.median(of_false):.2g}"
                print(f"| {name} | {test} | {cells} | {(of_false > 1).sum()} of {len(false)} |", flush=True)


if __name__ == "__main__":
    main()
