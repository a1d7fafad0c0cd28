"""Resonances from the Lippmann-Schwinger equation itself, in 1D."""

from dataclasses import dataclass
from typing import Unpack

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from fenics_resonances.eigensolvers.contour import contour_eigenpairs
from fenics_resonances.errors import InputError, ShortfallWarning
from fenics_resonances.lippmann_schwinger.collocation import Collocation
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import warn_once
from fenics_resonances.planning.plan import make_plan
from fenics_resonances.planning.plan_cells import build_cells
from fenics_resonances.planning.task import Task, prepare
from fenics_resonances.problem.file import with_settings
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.settings import SettingsKeys
from fenics_resonances.problem.window import Window
from fenics_resonances.refinement.shortfalls import inherent_shortfalls

MAX_NODES = 1000
# The contour solver takes this many times fewer modes in a tile than a Krylov search.
CROWDING = 6


@dataclass(frozen=True)
class IntegralSpectrum:
    """The eigenpairs of the collocated equation, the same on every rank. They come with no error estimate.

    Attributes:
        frequencies: Complex, in the window's unit.
        points: The collocation points, ascending, in the length unit.
        fields: By (point, mode), scaled to a largest modulus of one.
    """

    frequencies: np.ndarray
    points: np.ndarray
    fields: np.ndarray


def check_no_lattice(problem: Problem) -> None:
    if problem.lattice:
        raise InputError("lattice: the integral equation isn't offered for a periodic structure; use solve")


def collocate(comm: MPI.Comm, task: Task) -> Collocation:
    """T(ω) on every rank, on the mesh that `solve` starts with, less any PML. Collective."""
    if task.waves.structure.dimension != 1:
        raise InputError("shapes: the integral equation is solved in 1D only; its matrices are too large beyond")
    if task.problem.layers:
        raise InputError("layers: the integral equation is solved in a uniform background only; use solve")
    if task.waves.survey.walls:
        raise InputError("shapes: the integral equation has no unknowns on walls; use solve")
    plan = make_plan(task)
    cells = build_cells(comm, task, plan)
    degree = task.problem.solver.degree or plan.degrees[-1]
    cells = cells[cells.regions >= 0]
    if len(cells) * degree > MAX_NODES:
        raise InputError(
            f"window: it needs {len(cells) * degree:,} collocation points, and the dense solver takes {MAX_NODES:,}; "
            "lower the window, or use a coarser mesh"
        )
    return Collocation(task.scatterer, task.scatterer.space(Partition(MPI.COMM_SELF, cells), degree))


def solve_integral_equation(
    problem: Problem, window: Window | None = None, *, comm: MPI.Comm = MPI.COMM_WORLD, **settings: Unpack[SettingsKeys]
) -> IntegralSpectrum:
    """Solve u = K(ω)u for a 1D problem. The arguments are those of `solve`, and so is the mesh. Collective."""
    check_no_lattice(problem)
    task = prepare(comm, with_settings(problem, window, settings))
    structure, matrix = task.waves.structure, collocate(comm, task)
    tiles = task.search.cover(CROWDING)
    with threadpool_limits(1, "blas"):
        pairs = contour_eigenpairs(comm, matrix, len(matrix.nodes), [tile.box for tile in tiles])
    warn_once(comm, inherent_shortfalls(task.search, task.faceting, task.tolerance), ShortfallWarning)
    pairs = pairs[task.search.holds(pairs.values, 1e-10 * abs(pairs.values))]
    order = np.argsort(matrix.nodes)
    fields = pairs.vectors.right
    peaks = fields[abs(fields).argmax(axis=0), np.arange(len(pairs))]
    points = structure.frame.unscaled(matrix.nodes[order])
    return IntegralSpectrum(pairs.values * structure.frequency, points, fields[order] / peaks)
