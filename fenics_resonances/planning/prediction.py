"""The unknowns, memory and time of a run, predicted before the work.

The memory model is fitted to the runs that `make benchmark` compares it with.
"""

import math
from dataclasses import dataclass

import numpy as np

from fenics_resonances.planning.cell_count import guess_cells, guess_outer_facets
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.resolution import FEWEST_DEGREES
from fenics_resonances.planning.task import Task

# What the libraries take before there is any matrix.
LIBRARY_GIGABYTES = 0.32
# For each entry of the pattern: the indices, the triangle that is factored and its assembly's arrays.
BYTES_PER_ENTRY = 45
# For each entry of the pattern, and each array of values on it.
BYTES_PER_ARRAY = 16
# Several sectors also keep the matrices of the degree below, and so have this multiple of the arrays.
WITH_LOWER_DEGREE = 1.4
# Neighbouring cells share so many of their entries that this share is left.
DISTINCT_ENTRIES = 0.85
# A quadrilateral has the unknowns of two triangles, and the entries of about so many.
TRIANGLES_PER_QUADRILATERAL = 3
# For each entry of the factors.
BYTES_PER_FILL = 22
# Complex vectors that are held at once for each mode.
VECTORS_PER_MODE = 8
# Complex vectors that are held at once for the Krylov spaces.
KRYLOV_VECTORS = 100
# For each pair of a truncation's dense unknown and an unknown of the boundary, which meet in the matrix.
BYTES_PER_MOMENT = 220
# For each pair of dense unknowns, which meet in the factors.
BYTES_PER_DENSE_PAIR = 32
# Weyl's law says nothing of fewer modes than this.
FEWEST_MODES_FORESEEN = 10
# For each entry of a matrix, on one core of the machine of docs/benchmarks.md.
SECONDS_PER_ENTRY = 1.5e-6


@dataclass(frozen=True)
class Size:
    """A prediction, good to a factor of about two.

    Attributes:
        modes: Of the bulk, by Weyl's law. Plasmons and the modes of small resonators come on top.
        gigabytes: Over all ranks.
        seconds: For one sector at this degree, on one core.
    """

    modes: float
    unknowns: float
    gigabytes: float
    seconds: float

    def __str__(self) -> str:
        modes = f"{self.modes:,.0f} modes, " if self.modes >= FEWEST_MODES_FORESEEN else ""
        return f"about {modes}{self.unknowns:,.0f} unknowns and {self.gigabytes:,.1f} GB"


def _unknowns(task: Task, cells: float, degree: int) -> float:
    """A scalar field has p^d for each quadrilateral of a large mesh, and p^d/d! for each simplex."""
    element = task.tuning.element
    d = task.tuning.dimension
    nodes_per_side = degree + element.extra_degree
    on_cubes = element.components * cells * nodes_per_side**d
    return on_cubes if task.has_quadrilaterals else on_cubes / math.factorial(d)


def _matrix_bytes(task: Task, simplices: float, degree: int) -> float:
    """F(ω) has a stiffness term, a mass term, and one term for each dispersive material."""
    dispersive = {medium.material for medium in task.waves.structure.media if medium.dispersion}
    terms = 2 + len(dispersive)
    arrays: float = terms * task.search.symmetry.arrays_per_term
    if task.search.sector_count > 1:
        arrays *= WITH_LOWER_DEGREE
    entries = DISTINCT_ENTRIES * simplices * task.tuning.unknowns_of_cell(degree) ** 2
    return entries * (BYTES_PER_ENTRY + BYTES_PER_ARRAY * arrays)


def _factor_and_vector_bytes(task: Task, unknowns: float, modes: float) -> float:
    vectors = VECTORS_PER_MODE * modes + KRYLOV_VECTORS
    per_row = BYTES_PER_FILL * task.tuning.fill_per_row(unknowns)
    per_row += np.dtype(complex).itemsize * vectors
    return unknowns * per_row


def _truncation_bytes(task: Task, plan: Plan, degree: int) -> float:
    d = task.tuning.dimension
    copies = task.waves.structure.frame.copies
    components = task.tuning.element.tangential_components
    facets = guess_outer_facets(task, plan)
    nodes = facets * degree ** (d - 1) / math.factorial(d - 1)
    on_boundary = components * (nodes / copies)
    dense = components * math.ceil(plan.truncation.dense_unknowns(d) / copies)
    return dense * (BYTES_PER_MOMENT * on_boundary + BYTES_PER_DENSE_PAIR * dense)


def _seconds(task: Task, simplices: float, degree: int, unknowns: float) -> float:
    entries_of_cell = task.tuning.unknowns_of_cell(degree) ** 2
    seconds = SECONDS_PER_ENTRY * DISTINCT_ENTRIES * simplices * entries_of_cell
    seconds += task.tuning.seconds_per_pair * unknowns**2
    return seconds * len(task.search.tiles) ** 0.5


def predict_size(task: Task, plan: Plan, cells: float | None = None, degree: int | None = None) -> Size:
    """The size of a run at one degree.

    Args:
        cells: Their number. By default it is guessed.
        degree: By default, the one that usually ends a run.
    """
    if not degree:
        degree = plan.degrees[:FEWEST_DEGREES][-1]
    if not cells:
        cells = guess_cells(task, plan)
    simplices = TRIANGLES_PER_QUADRILATERAL * cells if task.has_quadrilaterals else cells
    modes = task.search.expected_modes
    unknowns = _unknowns(task, cells, degree)
    sparse_bytes = _matrix_bytes(task, simplices, degree)
    sparse_bytes += _factor_and_vector_bytes(task, unknowns, modes)
    dense_bytes = _truncation_bytes(task, plan, degree)
    gigabytes = LIBRARY_GIGABYTES + sparse_bytes / 1e9 + dense_bytes / 1e9
    return Size(modes, unknowns, gigabytes, _seconds(task, simplices, degree, unknowns))


def predict_seconds(task: Task, plan: Plan, cells: int) -> float:
    """The time of a run on one core, if the first mesh will do. Sectors with no mode need only the first degree.

    Args:
        cells: The number of that mesh's cells.
    """
    first = predict_size(task, plan, cells, plan.degrees[0])
    second = predict_size(task, plan, cells, plan.degrees[1])
    sectors = task.search.sector_count
    with_modes = min(sectors, FEWEST_MODES_FORESEEN / 2 + second.modes)
    return sectors * first.seconds + with_modes * second.seconds
