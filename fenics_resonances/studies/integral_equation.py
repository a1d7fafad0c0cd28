"""Resonances from the Lippmann-Schwinger equation itself, in 1D."""

from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from fenics_resonances.assembly.space import Space
from fenics_resonances.eigensolvers.contour import contour_eigenpairs
from fenics_resonances.eigensolvers.tiles import cover
from fenics_resonances.errors import InputError, ShortfallWarning
from fenics_resonances.integral.collocation import Collocation
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.parallel import warn_once
from fenics_resonances.problem.file import with_settings
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.window import Window
from fenics_resonances.solver.plan import build_cells, make_plan
from fenics_resonances.solver.shortfalls import inherent_shortfalls
from fenics_resonances.solver.solve import prepare_checked
from fenics_resonances.solver.task import Task

MAX_NODES = 1000


@dataclass(frozen=True)
class IntegralSpectrum:
    """The eigenpairs of the collocated equation, the same on every rank. They come with no error estimate.

    Attributes:
        points: The collocation points, ascending.
        fields: By (point, mode), scaled to a largest modulus of one.
    """

    frequencies: np.ndarray
    points: np.ndarray
    fields: np.ndarray


def collocate(comm: MPI.Comm, task: Task) -> Collocation:
    """T(ω) on every rank, on the mesh that `solve` starts with, less any PML. Collective."""
    if task.waves.structure.dimension != 1:
        raise InputError("shapes: the integral equation is solved in 1D only; its matrices are too large beyond")
    plan = make_plan(task)
    cells, degree = build_cells(comm, task, plan), task.problem.solver.degree or plan.degrees[-1]
    cells = cells[cells.regions >= 0]
    if len(cells) * degree > MAX_NODES:
        raise InputError(
            f"window: it needs {len(cells) * degree:,} collocation points, and the dense solver takes {MAX_NODES:,}; "
            "lower the window, or use a coarser mesh"
        )
    return Collocation(task.waves.structure, Space(Partition(MPI.COMM_SELF, cells), degree))


def solve_integral_equation(
    problem: Problem, window: Window | None = None, *, comm: MPI.Comm = MPI.COMM_WORLD, **settings: Any
) -> IntegralSpectrum:
    """Solve u = K(ω)u for a 1D problem. The arguments are those of `solve`, and so is the mesh. Collective."""
    task = prepare_checked(comm, with_settings(problem, window, settings))
    structure, matrix = task.waves.structure, collocate(comm, task)
    clusters = [point.frequency for point in task.critical_points]
    tiles = cover(task.boxes, structure.region.surroundings, clusters, lambda box: 6 * task.waves.mode_count(box))
    with threadpool_limits(1, "blas"):
        pairs = contour_eigenpairs(comm, matrix, len(matrix.nodes), [tile.box for tile in tiles])
    warn_once(comm, inherent_shortfalls(task), ShortfallWarning)
    pairs, order = pairs[task.wanted(pairs.values, 1e-10 * abs(pairs.values))], np.argsort(matrix.nodes)
    peaks = pairs.vectors[abs(pairs.vectors).argmax(axis=0), np.arange(len(pairs))]
    points = structure.frame.unscaled(matrix.nodes[order])
    return IntegralSpectrum(pairs.values * structure.frequency, points, pairs.vectors[order] / peaks)
