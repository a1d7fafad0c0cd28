"""Collective steps that raise on every rank or on none."""

import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from mpi4py import MPI

import numpy as np

from fenics_resonances.errors import InputError, SolverError


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work` on rank 0 alone, and give every rank its result or its exception."""
    return comm.bcast(together(comm, lambda: work() if comm.rank == 0 else None))


def together[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work`, which doesn't communicate, on each rank. If any raises, all do."""
    try:
        result = work()
    except Exception as failure:
        if comm.size > 1:
            comm.allgather(portable(failure))
        raise
    if comm.size > 1 and (failures := [failure for failure in comm.allgather(None) if failure]):
        raise failures[0]
    return result


def warn_once(comm: MPI.Comm, texts: Iterable[str], category: type[Warning]) -> None:
    """Warn on rank 0, at the caller's line. If a filter makes that an error, every rank raises it."""

    def warn() -> None:
        for text in texts:
            warnings.warn(text, category, skip_file_prefixes=(str(Path(__file__).parent),))

    on_root(comm, warn)


def all_arrive(comm: MPI.Comm, seconds: float) -> bool:
    """Whether every rank gets here in time. Nothing else may be under way on this communicator."""
    arrival, deadline = comm.Ibarrier(), time.monotonic() + seconds
    while not (arrived := arrival.Test()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return arrived


def in_step(comm: MPI.Comm, failure: BaseException | None) -> bool:
    """Whether all ranks leave a block together, so that they may free what they share.

    Freeing a PETSc object is collective. After an error that only this rank has, it would wait for ever.
    """
    return comm.size == 1 or failure is None or isinstance(failure, InputError | SolverError)


def portable(failure: Exception) -> Exception:
    """An exception that survives being sent to another rank."""
    try:
        copy = failure if isinstance(failure, OSError) else type(failure)(str(failure))
        MPI.pickle.dumps(copy)
        return copy
    except Exception:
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
