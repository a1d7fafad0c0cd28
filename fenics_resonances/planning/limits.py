"""The size of a run, predicted before the work, and the refusal of what won't fit."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from fenics_resonances.control_groups import most_bytes
from fenics_resonances.errors import InputError
from fenics_resonances.geometries.corners import EDGE_SPACING
from fenics_resonances.geometries.domains import AIR, unit_ball_volume
from fenics_resonances.geometries.placing import first_body
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.resolution import FEWEST_DEGREES
from fenics_resonances.planning.task import Task
from fenics_resonances.planning.tuning import Tuning
from fenics_resonances.problem.model import Problem

# The memory model is fitted to the runs that `make benchmark` compares it with.
LIBRARY_GIGABYTES = 0.32
# For each entry of the pattern: the indices, the triangle that is factored and its assembly's arrays; and each array.
BYTES_PER_ENTRY = 45
BYTES_PER_ARRAY = 16
# Round an axis, each term has two parts and their sum. The sectors also keep the matrices of the degree below.
ARRAYS_ROUND_AXIS = 3
WITH_LOWER_DEGREE = 1.4
# Neighbouring cells share so many of their entries that this share is left.
DISTINCT_ENTRIES = 0.85
BYTES_PER_FILL = 22
# Nédélec's tetrahedra have as many unknowns as three scalars of a degree that is this much higher.
EXTRA_OF_EDGE_ELEMENTS = 0.4
# Complex vectors that are held at once: for each mode, and for the Krylov spaces.
VECTORS_PER_MODE, KRYLOV_VECTORS = 8, 100
# Entries of the factors in each row after nested dissection, by dimension, for N unknowns.
FILL_PER_ROW = {1: lambda n: 0, 2: lambda n: 3 * math.log2(n + 1), 3: lambda n: 11 * n ** (1 / 3)}
# A truncation's dense unknown meets each unknown of the boundary in the matrix, and each of its kind in the factors.
BYTES_PER_MOMENT, BYTES_PER_DENSE_PAIR = 220, 32
# Cells that grading adds: for each facet of a refined interface, for each spot, and round each curved body.
CELLS_PER_FINE_FACET, CELLS_PER_SPOT, CELLS_PER_CURVED_FACET = 15, 10, 3
# At least this share of a region counts as lying beyond its caustic.
LEAST_BELT = 0.1
# Factorisations that are kept for later may take this share of the free memory, and this much on each rank.
SPARE_SHARE, MOST_SPARE_GIGABYTES = 1 / 3, 3
# Each team must have this multiple of the memory that the first mesh needs, for higher degrees and finer meshes.
ROOM_TO_REFINE = 3
# A team with tiles of its own has so many ranks. Two that share each tile are a tenth faster than with tiles each.
FEWEST_RANKS_FOR_TILES = 2
# Weyl's law says nothing of fewer modes than this.
FEWEST_MODES_FORESEEN = 10
# On one core of the machine of docs/benchmarks.md: for each entry of a matrix, and in 3D each pair of unknowns.
SECONDS_PER_ENTRY = 1.5e-6
SECONDS_PER_PAIR = 1e-9
# A feature makes a run large if it is under this share of the structure's radius, and of the shortest wave.
FINE_FEATURE = 0.1


@dataclass(frozen=True)
class Size:
    """A prediction, good to a factor of about two.

    Attributes:
        modes: Of the bulk, by Weyl's law. Plasmons and the modes of small resonators come on top.
        seconds: For one sector at this degree, on one core.
    """

    modes: float
    unknowns: float
    gigabytes: float
    seconds: float

    def __str__(self) -> str:
        modes = f"{self.modes:,.0f} modes, " if self.modes >= FEWEST_MODES_FORESEEN else ""
        return f"about {modes}{self.unknowns:,.0f} unknowns and {self.gigabytes:,.1f} GB"


def _unknowns_of_cell(tuning: Tuning, degree: int) -> int:
    """With those that it shares. Light has Nédélec's element, and in a meridian plane a scalar one too."""
    scalar = math.comb(degree + tuning.dimension, tuning.dimension)
    if tuning.components == 1:
        return scalar
    return scalar + degree * (degree + 2) if tuning.dimension == 2 else degree * (degree + 2) * (degree + 3) // 2


def _matrix_bytes(task: Task, cells: float, degree: int) -> float:
    structure = task.waves.structure
    terms = 2 + len({medium.material for medium in structure.media if medium.dispersion})
    arrays: float = terms * (ARRAYS_ROUND_AXIS if structure.frame.meridian else 1)
    entries = DISTINCT_ENTRIES * cells * _unknowns_of_cell(task.tuning, degree) ** 2
    if task.search.sector_count > 1:
        arrays *= WITH_LOWER_DEGREE
    return entries * (BYTES_PER_ENTRY + BYTES_PER_ARRAY * arrays)


def _predict_gigabytes(task: Task, cells: float, degree: int, unknowns: float, modes: float) -> float:
    """Over all ranks: the libraries, the matrices, the factors and the vectors."""
    per_row = BYTES_PER_FILL * FILL_PER_ROW[task.tuning.dimension](unknowns)
    per_row += np.dtype(complex).itemsize * (VECTORS_PER_MODE * modes + KRYLOV_VECTORS)
    return LIBRARY_GIGABYTES + (_matrix_bytes(task, cells, degree) + unknowns * per_row) / 1e9


def _guess_physical_cells(volumes: dict[int, float], tuning: Tuning, plan: Plan) -> float:
    """Of the physical domain, before there is a mesh. `volumes` are the survey's."""
    d, sizing = tuning.dimension, plan.sizing
    outside = {r: volume for r, volume in plan.truncation.domain.volumes(d).items() if r in volumes}
    volumes = {region: volume for region, volume in volumes.items() if region not in outside}
    outside[AIR] = max(outside[AIR] - sum(volumes.values()), 0)
    volumes |= outside
    for region, caustic in sizing.caustics.items():
        volumes[region] *= max(1 - caustic / (plan.truncation.domain.reach if region in outside else 1), LEAST_BELT)
    cells = sum(volume / (tuning.cell_volume * sizing.regions[region] ** d) for region, volume in volumes.items())
    for pair, size in sizing.interfaces.items():
        cells += CELLS_PER_FINE_FACET * (min(volumes[region] for region in pair) ** (1 / d) / size) ** (d - 1)
    on_curves = CELLS_PER_CURVED_FACET * (sizing.cells_per_turn / 2) ** (d - 1) * len(volumes)
    # In 3D, the spots stand for edges, and several share one cell there.
    spots = (
        np.minimum(EDGE_SPACING / sizing.size_points[:, 3], 1).sum()
        if d == 3
        else len(sizing.size_points) + len(sizing.corners)
    )
    return cells + on_curves + CELLS_PER_SPOT * spots


def _guess_outer_facets(tuning: Tuning, plan: Plan) -> float:
    d = tuning.dimension
    angle = min(plan.sizing.regions[AIR] / plan.truncation.domain.reach, 2 * math.pi / plan.sizing.cells_per_turn)
    return d * unit_ball_volume(d) / (tuning.facet_area * angle ** (d - 1))


def guess_cells(task: Task, plan: Plan) -> float:
    """From the waves and the corners. Thin walls and gaps may add many more."""
    physical = (
        len(task.supplied.cells)
        if task.supplied
        else _guess_physical_cells(task.waves.survey.volumes, task.tuning, plan)
    )
    added = plan.truncation.added_cells(task.tuning.dimension, plan.sizing.regions[AIR])
    return (physical + added) / task.waves.structure.frame.copies


def predict_size(task: Task, plan: Plan, cells: float | None = None, degree: int | None = None) -> Size:
    """For the degree that usually ends a run, or a given one. Without `cells`, their number is guessed."""
    tuning, supplied, modes = task.tuning, task.supplied, task.search.expected_modes
    d, degree = tuning.dimension, degree or plan.degrees[:FEWEST_DEGREES][-1]
    cells = cells or guess_cells(task, plan)
    # A quadrilateral has the unknowns of two triangles, and the entries of about three.
    is_quadrilateral = task.problem.solver.cell_type == "quadrilateral"
    simplices = cells * (3 if is_quadrilateral else 1)
    nodes_per_side = degree + (EXTRA_OF_EDGE_ELEMENTS if tuning.components > 1 and d == 3 else 0)
    unknowns = tuning.components * cells * nodes_per_side**d / (1 if is_quadrilateral else math.factorial(d))
    facets = len(supplied.cells.outer_sides()) if supplied else _guess_outer_facets(tuning, plan)
    on_boundary = facets * degree ** (d - 1) / math.factorial(d - 1)
    dense = plan.truncation.dense_unknowns(d)
    copies = task.waves.structure.frame.copies
    on_boundary, dense = on_boundary / copies, -(-dense // copies)
    if tuning.components > 1:
        # Two components are tangential.
        on_boundary, dense = 2 * on_boundary, 2 * dense
    of_truncation = dense * (BYTES_PER_MOMENT * on_boundary + BYTES_PER_DENSE_PAIR * dense) / 1e9
    gigabytes = _predict_gigabytes(task, simplices, degree, unknowns, modes) + of_truncation
    seconds = SECONDS_PER_ENTRY * DISTINCT_ENTRIES * simplices * _unknowns_of_cell(tuning, degree) ** 2
    seconds += SECONDS_PER_PAIR * unknowns**2 if d == 3 else 0
    return Size(modes, unknowns, gigabytes, seconds * len(task.search.tiles) ** 0.5)


def predict_seconds(task: Task, plan: Plan, cells: int) -> float:
    """On one core, if the first mesh will do. Sectors with no mode need only the first degree."""
    first, second = (predict_size(task, plan, cells, degree) for degree in plan.degrees[:2])
    sectors = task.search.sector_count
    return sectors * first.seconds + min(sectors, FEWEST_MODES_FORESEEN / 2 + second.modes) * second.seconds


def memory_limit(comm: MPI.Comm, given: float | None) -> float:
    """Gigabytes: the user's limit, or else what all the machines allow this job. Collective."""
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    available = min(installed, most_bytes())
    machines = dict(comm.allgather((MPI.Get_processor_name(), available)))
    return given or sum(machines.values()) / 1e9


def spare_bytes(limit: float, size: Size, ranks: int) -> float:
    """What each rank may spend on keeping factorisations for later, under a limit in gigabytes."""
    return 1e9 * float(np.clip(SPARE_SHARE * (limit - size.gigabytes) / ranks, 0, MOST_SPARE_GIGABYTES))


def _features(problem: Problem) -> Iterator[tuple[float, str]]:
    """The lengths that the cells must follow, each with what it is."""
    for number, shape in enumerate(problem.shapes):
        yield first_body(shape).width, f"the width of shapes[{number}]"
        for key in ("corner_radius", "edge_radius"):
            if radius := getattr(shape, key, 0):
                yield radius, f"the fillet of shapes[{number}]"
    for number, layer in enumerate(problem.layers):
        yield layer.bounds[1] - layer.bounds[0], f"the thickness of layers[{number}]"


def _cause_of_size(task: Task) -> str:
    radius = task.waves.structure.frame.length
    wavelength = 2 * np.pi * radius / task.waves.shortest(task.search.frequencies).max()
    cause = f"The structure is {2 * radius / wavelength:.3g} of its shortest waves across"
    if (count := len(task.problem.bodies)) > 1:
        cause += f", and has {count} shapes"
    length, feature = min(_features(task.problem), default=(np.inf, ""))
    if length < FINE_FEATURE * min(radius, wavelength):
        cause += f". Its cells must also follow {feature}, {length:.3g}, which is 1/{radius / length:.0f} of its radius"
    return cause


def check_size(task: Task, size: Size, limit: float) -> None:
    if size.gigabytes > limit:
        raise InputError(
            f"window: the run needs {size}, and the limit is {limit:.3g} GB (solver.max_memory_gb). "
            f"{_cause_of_size(task)}. Check the units of the window and the lengths, lower the window, loosen the "
            "tolerance or any fixed setting, or use more machines"
        )


def most_teams(task: Task, plan: Plan, cells: int, limit: float, ranks: int) -> int:
    """How many sectors, or tiles of the only sector, may be solved at once, within a limit in gigabytes."""
    search = task.search
    of_tiles = min(len(search.tiles_of(search.orders[0])), ranks // FEWEST_RANKS_FOR_TILES)
    tasks = search.sector_count if search.sector_count > 1 else of_tiles
    return min(tasks, int(limit / (ROOM_TO_REFINE * predict_size(task, plan, cells).gigabytes)))
