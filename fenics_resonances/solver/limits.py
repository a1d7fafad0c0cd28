"""The size of a run, predicted before the work, and the refusal of what won't fit."""

import contextlib
import math
import os
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

import numpy as np

from fenics_resonances.assembly.dtn import DtN
from fenics_resonances.errors import InputError
from fenics_resonances.problem.units import METRES
from fenics_resonances.solver.plan import Plan
from fenics_resonances.solver.task import Task
from fenics_resonances.structure.harmonics import harmonic_orders

# The volume of a regular cell with edges of length one, as Gmsh's meshes have them on average.
CELL_VOLUME = {1: 1.0, 2: 0.4, 3: 0.17}
# A mode grows by exp(|Im ω| r) across the domain; beyond this exponent, rounding swamps it.
MOST_GROWTH = 16
LEAST_SIZE_PARAMETER = 1e-6
# With a smaller phase across the structure, only a surface plasmon can resonate. Nothing does below an atom's radius.
LEAST_RESONANT_PHASE, ATOM_METRES = 1e-2, 1e-10
MOST_SPARE_GIGABYTES = 3
# A moment stands twice in each copy of the matrix. Measured on a ball with 400 and 1,100 harmonics.
BYTES_PER_MOMENT, BYTES_PER_PAIR_OF_HARMONICS = 220, 32


@dataclass(frozen=True)
class Size:
    """A prediction, good to a factor of about two."""

    modes: float
    unknowns: float
    gigabytes: float

    def __str__(self) -> str:
        return f"about {self.modes:,.0f} modes, {self.unknowns:,.0f} unknowns and {self.gigabytes:,.1f} GB"


def predict_memory(dimension: int, degree: int, unknowns: float, modes: float) -> float:
    """Gigabytes over all ranks: the libraries, the matrices, the factors (nested dissection) and the vectors."""
    per_row = math.comb(degree + dimension, dimension) ** 2 * math.factorial(dimension) / degree**dimension
    fill = {1: 0, 2: 3 * math.log2(unknowns + 1), 3: 8 * unknowns ** (1 / 3)}[dimension]
    return 0.3 + unknowns * (110 * per_row + 25 * fill + 16 * (8 * modes + 100)) / 1e9


def count_cells(task: Task, plan: Plan) -> float:
    """A guess at the number of cells, before there is a mesh."""
    d, radius, sizes = task.waves.structure.dimension, plan.truncation.radius, plan.sizing.regions
    ball = math.pi ** (d / 2) / math.gamma(d / 2 + 1)
    volumes = {region: volume for region, volume in task.waves.survey.volumes.items() if region}
    volumes[0] = ball * radius**d - sum(volumes.values())
    cells = sum(volume / (CELL_VOLUME[d] * sizes[region] ** d) for region, volume in volumes.items())
    for pair, size in plan.sizing.interfaces.items():
        cells += 15 * (min(volumes[region] for region in pair) ** (1 / d) / size) ** (d - 1)
    cells += 10 * len(plan.sizing.spots) + 3 * (plan.sizing.cells_per_turn / 2) ** (d - 1) * len(volumes)
    if task.supplied:
        cells = len(task.supplied.cells)
    return cells + max(len(plan.shells) - 1, 0) * d * d * ball * (1.3 * radius / sizes[0]) ** (d - 1)


def _dtn_gigabytes(task: Task, plan: Plan, degree: int) -> float:
    """Each harmonic couples with every unknown of the boundary, and through the factors with every other harmonic."""
    d, truncation = task.waves.structure.dimension, plan.truncation
    if d == 1 or not isinstance(truncation, DtN):
        return 0.0
    if task.supplied:
        facets = float(len(task.supplied.cells.facet_sides()[0]))
    else:
        size = min(plan.sizing.regions[0] / truncation.radius, 2 * math.pi / plan.sizing.cells_per_turn)
        facets = 2 * math.pi * (d - 1) / (CELL_VOLUME[d - 1] * size ** (d - 1))
    unknowns = facets * degree ** (d - 1) / math.factorial(d - 1)
    harmonics = len(harmonic_orders(d, truncation.harmonics))
    return harmonics * (BYTES_PER_MOMENT * unknowns + BYTES_PER_PAIR_OF_HARMONICS * harmonics) / 1e9


def predict_size(task: Task, plan: Plan, cells: float | None = None, degree: int | None = None) -> Size:
    """For the degree that usually ends a run, or a given one."""
    d = task.waves.structure.dimension
    degree = degree or plan.degrees[:3][-1]
    per_cell = degree**d / math.factorial(d)
    if task.problem.solver.cell_type == "quadrilateral":
        per_cell *= 2
    unknowns = (cells or count_cells(task, plan)) * per_cell
    modes = sum(task.waves.mode_count(box) for box in task.waves.structure.region.boxes())
    return Size(modes, unknowns, predict_memory(d, degree, unknowns, modes) + _dtn_gigabytes(task, plan, degree))


def memory_limit(comm: MPI.Comm, task: Task) -> float:
    """Gigabytes: the user's limit, or else the memory of all the machines or their containers. Collective."""
    available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            available = min(available, int(Path(file).read_text()))
    machines = dict(comm.allgather((MPI.Get_processor_name(), available)))
    return task.problem.solver.max_memory_gb or sum(machines.values()) / 1e9


def spare_bytes(comm: MPI.Comm, task: Task, size: Size) -> float:
    """What each rank may spend on keeping factorisations for later. Collective."""
    return 1e9 * float(np.clip((memory_limit(comm, task) - size.gigabytes) / 3 / comm.size, 0, MOST_SPARE_GIGABYTES))


def _describe_scale(task: Task) -> str:
    """How the structure compares with the window's waves, and for a mesh the unit that would suit them."""
    structure, unit = task.waves.structure, task.problem.length_unit
    across = structure.region.box.right / math.pi
    text = f"The structure is {across:.3g} wavelengths across at the window's upper end"
    if not (task.supplied and unit):
        return text
    text += (
        f", as the mesh's coordinates are read in {unit}, which makes it {2 * structure.frame.length:.3g} {unit} wide"
    )
    likeliest = min(METRES, key=lambda other: abs(math.log(across * METRES[other] / METRES[unit])))
    return text if likeliest == unit else f'{text}. If they are in {likeliest}, set length_unit = "{likeliest}"'


def _too_small_to_resonate(task: Task) -> bool:
    """The lowest mode of a bubble or a dense body has ω² of about the least ρ over the largest η."""
    waves, unit = task.waves, task.problem.length_unit
    if unit and waves.structure.frame.length * METRES[unit] < ATOM_METRES:
        return True
    rho, eta = abs(np.hstack([np.ones((2, 1)), *(waves.coefficients(r, task.frequencies) for r in waves.regions)]))
    phase = abs(task.frequencies).max() * math.sqrt(eta.max() / rho.min())
    return phase < LEAST_RESONANT_PHASE and not waves.sign_changes


def check_window(task: Task) -> None:
    """Refuse a window that no discretisation could serve."""
    structure = task.waves.structure
    box = structure.region.box
    across = _describe_scale(task)
    if task.supplied and _too_small_to_resonate(task):
        raise InputError(f"mesh: it is far too small to resonate in this window, so a unit must be wrong. {across}")
    modes = sum(task.waves.mode_count(box) for box in structure.region.boxes())
    if modes > task.problem.solver.max_modes:
        raise InputError(
            f"window: it holds about {modes:,.0f} modes, and solver.max_modes is {task.problem.solver.max_modes:,}. "
            f"{across}; check the units of the window and the lengths, or narrow the window"
        )
    for pair in task.waves.interfaces:
        if not np.isfinite(task.waves.surface_wavenumber(pair, task.frequencies)).all():
            first, second = (structure.media[region].name for region in sorted(pair))
            raise InputError(
                f"{second}: its permittivity is exactly minus that of {first}, so surface waves of every length "
                "resonate at once; add some loss"
            )
    if box.right < LEAST_SIZE_PARAMETER:
        raise InputError(f"window: too low to resolve. {across}; check the units of the window and the lengths")
    if -box.bottom > MOST_GROWTH:
        raise InputError(
            f"window.{'min_q' if structure.region.min_q else 'imag'}: a mode that deep grows by e^{-box.bottom:.3g} "
            f"across the structure, beyond double precision; keep Im ω above {-MOST_GROWTH * structure.frequency:.3g}. "
            f"{across}; check the units"
        )


def check_size(size: Size, limit: float) -> None:
    if size.gigabytes > limit:
        raise InputError(
            f"window: the run needs {size}, and the limit is {limit:.3g} GB (solver.max_memory_gb). Check the units "
            "of the window and the lengths, lower the window, loosen the tolerance or any fixed setting, or use "
            "more machines"
        )
