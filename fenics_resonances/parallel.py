"""Collective steps that raise on every rank or on none."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work` on rank 0 alone, and give every rank its result or its exception."""
    return comm.bcast(together(comm, lambda: work() if comm.rank == 0 else None))


def together[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work`, which doesn't communicate, on each rank. If any raises, all do."""
    try:
        result = work()
    except Exception as failure:
        if comm.size > 1:
            comm.allgather(_portable(failure))
        raise
    if comm.size > 1 and (failures := [failure for failure in comm.allgather(None) if failure]):
        raise failures[0]
    return result


def _portable(failure: Exception) -> Exception:
    """An exception that survives being sent to another rank."""
    if isinstance(failure, OSError):
        return failure
    try:
        return type(failure)(str(failure))
    except TypeError:
        return RuntimeError(f"{type(failure).__name__}: {failure}")


def total_of(comm: MPI.Comm, work: Callable[[], np.ndarray]) -> np.ndarray:
    """The sum over the ranks of what `work` gives each. It may raise on some only, as a user's material can."""
    return total(comm, together(comm, work))


def total(comm: MPI.Comm, local: np.ndarray) -> np.ndarray:
    """The sum of an array over the ranks."""
    if comm.size == 1:
        return local
    result = np.array(local, order="C")
    comm.Allreduce(MPI.IN_PLACE, result)
    return result
