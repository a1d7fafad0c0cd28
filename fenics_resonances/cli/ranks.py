"""How many of this machine's cores a command takes by itself, and its restart on them under MPI."""

import math
import os
import shutil
import sys
import time
from pathlib import Path

from fenics_resonances.cli.launcher import run_launcher
from fenics_resonances.cli.schedulers import allocated_cores
from fenics_resonances.control_groups import most_cores
from fenics_resonances.errors import InputError
from fenics_resonances.geometries.frame import enclosing_frame
from fenics_resonances.geometries.images import reduced_vectors
from fenics_resonances.geometries.periods import cell_corners
from fenics_resonances.geometries.solids import common_axes
from fenics_resonances.problem.model import Problem

# A restart takes about half a second. A scalar problem in a plane repays that from this phase across its radius on,
# or from so many shapes, and a mesh from so many bytes.
LEAST_PHASE, FEWEST_SHAPES, LEAST_MESH_BYTES = 20, 6, 1_000_000
# The index that is assumed where a material gives no single number.
USUAL_INDEX = 3.5
# Problems that fit one machine gain little from more ranks, and more would overfill Docker's default shared memory.
MOST_RANKS = 8
# The number of running threads is looked up so often, so many seconds apart, to pass over those that only flicker.
LOOKS_AT_LOAD, PAUSE = 4, 0.005
LOAD = Path("/proc/loadavg")


def available_cores() -> int:
    """Those that this process may run on, within any control group's quota and batch job's allocation."""
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    return max(int(min(affinity, most_cores(), allocated_cores())), 1)


def idle_cores() -> int:
    """Those of the machine on which nothing else runs just now. Ranks that must share a core wait for each other."""
    others = []
    for _ in range(LOOKS_AT_LOAD):
        try:
            others.append(int(LOAD.read_text().split()[3].partition("/")[0]) - 1)
        except (OSError, ValueError, IndexError):
            others.append(0)
        time.sleep(PAUSE)
    return max((os.cpu_count() or 1) - min(others), 1)


def _phase_across_radius(problem: Problem) -> float:
    """In the slowest material, at the top of the window."""
    # These imports take a fifth of a second, which a restart would repeat.
    from fenics_resonances.scaled.physics import PHYSICS
    from fenics_resonances.scaled.structure import scaled_window

    hulls = [shape.hull() for shape in problem.bodies]
    if problem.lattice:
        # The whole cell is meshed, however small its shapes are.
        points, _ = hulls[0]
        cell = cell_corners(tuple(reduced_vectors(problem.lattice.vectors)))
        hulls.append((points.mean(axis=0) + cell, 0.0))
    window = scaled_window(problem, enclosing_frame(hulls))
    physics, indices = PHYSICS[problem.physics], [1.0]
    outside = physics.speed(problem.material(problem.background).values)
    for material in (problem.material(given) for _, given in problem.uses()):
        if material.values and not material.graded:
            rho, eta = physics.coefficients(material.values)
            indices.append(math.sqrt(abs(complex(eta / rho))) * outside)
        elif not material.wall:
            indices.append(USUAL_INDEX)
    return float(window.box.right * max(indices))


def is_large(problem: Problem) -> bool:
    """A guess, without loading the solver, at whether more ranks repay their start."""
    if problem.mesh:
        return bool(
            problem.mesh.file and problem.mesh.file.is_file() and problem.mesh.file.stat().st_size > LEAST_MESH_BYTES
        )
    shapes = problem.bodies
    if problem.physics == "maxwell" or any(hasattr(shape, "file") for shape in problem.shapes):
        return True
    if not (shapes and problem.window) or shapes[0].dimension == 1:
        return False
    may_revolve = problem.solver.symmetry != "none" and not problem.lattice
    if shapes[0].dimension == 3 and not (may_revolve and common_axes(shapes)):
        return True
    return len(shapes) >= FEWEST_SHAPES or _phase_across_radius(problem) >= LEAST_PHASE


def helpful_ranks(problem: Problem, has_steps: bool = False) -> int:
    """`has_steps` says that each rank can solve steps of its own, which repays their start however small those are."""
    return min(available_cores(), idle_cores(), MOST_RANKS) if has_steps or is_large(problem) else 1


def restart_on_ranks(problem: Problem, wanted: int | None, has_steps: bool = False) -> int | None:
    """Run the same command on so many ranks, or on as many as help, and give its exit status. None if that is one.

    Unasked, only the launcher beside this Python is used, as any other may belong to another MPI than mpi4py's.
    """
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent)
    count = wanted or (helpful_ranks(problem, has_steps) if launcher else 1)
    if count == 1:
        return None
    if not (launcher := launcher or shutil.which("mpiexec")):
        raise InputError("--ranks: there is no mpiexec on the PATH; load your MPI, or use its own launcher")
    if count > available_cores():
        print(f"warning: --ranks {count} is slow, as this job has {available_cores()} cores", file=sys.stderr)
    # The ranks' standard error is no terminal.
    command = [sys.executable, *sys.orig_argv[1:], *(["--progress"] if sys.stderr.isatty() else [])]
    return run_launcher([launcher, "-n", str(count), *command])
