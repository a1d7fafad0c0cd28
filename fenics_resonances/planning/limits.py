"""The limit on a run's memory: what it is, what it leaves room for, and the refusal of a run beyond it."""

import os

from mpi4py import MPI

import numpy as np

from fenics_resonances.control_groups import most_bytes
from fenics_resonances.errors import InputError
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.prediction import Size, predict_size
from fenics_resonances.planning.refusals import cause_of_size
from fenics_resonances.planning.task import Task

# Factorisations that are kept for later may take this share of the free memory.
SPARE_SHARE = 1 / 3
# They may take at most this much on each rank.
MOST_SPARE_GIGABYTES = 3
# Each team must have this multiple of the memory that the first mesh needs, for higher degrees and finer meshes.
ROOM_TO_REFINE = 3
# A team with tiles of its own has so many ranks. Two that share each tile are a tenth faster than with tiles each.
FEWEST_RANKS_FOR_TILES = 2


def memory_limit(comm: MPI.Comm, given: float | None) -> float:
    """Gigabytes: the user's limit, or else what all the machines allow this job. Collective."""
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    available = min(installed, most_bytes())
    machine = MPI.Get_processor_name()
    by_machine = dict(comm.allgather((machine, available)))
    if given:
        return given
    return sum(by_machine.values()) / 1e9


def spare_bytes(limit: float, size: Size, ranks: int) -> float:
    """What each rank may spend on keeping factorisations for later.

    Args:
        limit: In gigabytes, for all the ranks together.
        size: What the run needs without them.
    """
    per_rank = SPARE_SHARE * (limit - size.gigabytes) / ranks
    return 1e9 * float(np.clip(per_rank, 0, MOST_SPARE_GIGABYTES))


def most_teams(task: Task, plan: Plan, cells: int, limit: float, ranks: int) -> int:
    """How many sectors, or tiles of the only sector, may be solved at once.

    Args:
        cells: The number of the first mesh's cells.
        limit: In gigabytes, for all the ranks together.
    """
    search = task.search
    if search.sector_count > 1:
        with_work = search.sector_count
    else:
        tiles = search.tiles_of(search.orders[0])
        with_work = min(len(tiles), ranks // FEWEST_RANKS_FOR_TILES)
    gigabytes_of_team = ROOM_TO_REFINE * predict_size(task, plan, cells).gigabytes
    return min(with_work, int(limit / gigabytes_of_team))


def check_size(task: Task, size: Size, limit: float) -> None:
    """Refuse a run that won't fit, and say what makes it large.

    Args:
        limit: In gigabytes.
    """
    if size.gigabytes > limit:
        cause = cause_of_size(task.problem, task.search)
        raise InputError(
            f"window: the run needs {size}, and the limit is {limit:.3g} GB (solver.max_memory_gb). "
            f"{cause}. Check the units of the window and the lengths, lower the window, loosen the "
            "tolerance or any fixed setting, or use more machines"
        )
