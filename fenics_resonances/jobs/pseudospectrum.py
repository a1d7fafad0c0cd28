"""Pseudospectra: the smallest singular value of a formulation's matrix over the window."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Unpack

from mpi4py import MPI

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.singular_values import SmallestSingularValue
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.periodic.strips import by_strip, strip_numbers
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.model import suggestion
from fenics_resonances.jobs.integral_equation import check_no_lattice, collocate
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.planning.limits import check_size, memory_limit
from fenics_resonances.planning.plan import make_plan
from fenics_resonances.planning.plan_cells import build_cells
from fenics_resonances.planning.prediction import predict_size
from fenics_resonances.planning.task import Task, prepare
from fenics_resonances.problem.file import with_settings
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.settings import TRUNCATIONS, SettingsKeys
from fenics_resonances.problem.window import Window
from fenics_resonances.progress import Progress
from fenics_resonances.results.studies import PseudospectrumValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet
    from matplotlib.figure import Figure

    from fenics_resonances.pictures.figures import Destination

FORMULATIONS = (*TRUNCATIONS, "lippmann-schwinger")
MAX_POINTS = 1_000_000


class Pseudospectrum(PseudospectrumValues):
    """The result of `pseudospectrum`, with the attributes of `PseudospectrumValues`."""

    def plot(
        self, file: "Destination" = None, *, axes: "Axes | None" = None, levels: ArrayLike | None = None
    ) -> "Figure | ContourSet":
        """Draw filled contours of log₁₀ of the values, at these `levels` or so many.

        Returns:
            A new figure, which is written to `file` if one is given; or with `axes`, the contours drawn there.
        """
        from fenics_resonances.pictures.studies import plot_pseudospectrum

        return plot_pseudospectrum(self, file, axes, levels)


def _of_finite_elements(comm: MPI.Comm, task: Task, grid: np.ndarray) -> Iterator[float]:
    plan = make_plan(task)
    degree = task.problem.solver.degree or plan.degrees[1]
    check_size(task, predict_size(task, plan, degree=degree), memory_limit(comm, task.problem.solver.max_memory_gb))
    space = task.scatterer.space(Partition(comm, build_cells(comm, task, plan)), degree)
    for truncation, points in by_strip(task.waves.structure, plan.truncation, grid):
        yield from _of_operator(task.scatterer.operator(space, truncation)[0], space, points)


def _of_operator(operator: Operator, space: Space, grid: np.ndarray) -> Iterator[float]:
    comm = space.comm
    with operator, Factorisations(operator) as inverses, SmallestSingularValue(comm, space.rows) as smallest:
        for z in grid:
            # The field's block of the inverse is that of the matrix with the DtN map's unknowns eliminated.
            inverse = inverses.at(z)
            yield smallest(
                partial(inverse.solve_leading, space.rows), partial(inverse.transposed.solve_leading, space.rows)
            )


def _of_integral_equation(comm: MPI.Comm, task: Task, grid: np.ndarray) -> Iterator[float]:
    matrix = collocate(comm, task)
    with SmallestSingularValue(MPI.COMM_SELF, len(matrix.nodes)) as smallest:

        def value(z: complex) -> float:
            solve = partial(scipy.linalg.lu_solve, scipy.linalg.lu_factor(matrix(z)), check_finite=False)
            return smallest(solve, partial(solve, trans=1))

        for start in range(0, len(grid), comm.size):
            turn = grid[start : start + comm.size]
            yield from comm.allgather(value(turn[comm.rank % len(turn)]))[: len(turn)]


def pseudospectrum(
    problem: Problem,
    window: Window | None = None,
    *,
    formulation: str | None = None,
    points: tuple[int, int] = (60, 30),
    comm: MPI.Comm = MPI.COMM_WORLD,
    progress: bool | None = None,
    **settings: Unpack[SettingsKeys],
) -> Pseudospectrum:
    """The smallest singular value on a grid over the window. Other arguments are as for `solve`. Collective.

    Args:
        formulation: "dtn", "pml" or, in 1D, "lippmann-schwinger"; by default the problem's truncation.
        points: Along the real and the imaginary axis.
    """
    formulation = (formulation or settings.get("truncation") or problem.truncation).lower()
    if formulation not in FORMULATIONS:
        raise InputError(f"formulation: unknown {formulation!r}; {suggestion(formulation, FORMULATIONS)}")
    if min(points) < 2 or points[0] * points[1] > MAX_POINTS:
        raise InputError(f"points: give at least 2 along each axis, and at most {MAX_POINTS:,} in all")
    integral = formulation not in TRUNCATIONS
    if integral:
        check_no_lattice(problem)
    for key in ("azimuthal_orders", "parities"):
        if settings.get(key, getattr(problem.solver, key)) is not None:
            raise InputError(f"solver.{key}: a pseudospectrum is of the whole structure; leave them out")
    fixed = {"truncation": problem.truncation if integral else formulation, "symmetry": "none"}
    task = prepare(comm, with_settings(problem, window, {**settings, **fixed}))
    structure = task.waves.structure
    grid, values = structure.window.box.grid(*points), []
    order = np.argsort(strip_numbers(structure, grid.ravel()), kind="stable")
    with Progress(comm.rank, progress) as display, threadpool_limits(1, "blas"), display.stage("pseudospectrum"):
        for value in (_of_integral_equation if integral else _of_finite_elements)(comm, task, grid.ravel()[order]):
            values.append(value)
            display.tick(len(values), grid.size)
    on_grid = np.array(values)[np.argsort(order)].reshape(grid.shape)
    return Pseudospectrum(formulation, grid * structure.frequency, on_grid, structure.unit)
