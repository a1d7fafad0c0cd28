"""The entry point: run a command, say things once, and turn errors into exit statuses."""

import contextlib
import os
import sys
import traceback
import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from fenics_resonances.cli.arguments import build_parser, given_settings, split_petsc_options
from fenics_resonances.cli.launcher import leave_status
from fenics_resonances.cli.schedulers import check_tasks_are_joined, is_launched
from fenics_resonances.cli.startup import begin_imports, is_own_process
from fenics_resonances.cli.statuses import BAD_INPUT, FAILURE, INTERRUPTED
from fenics_resonances.errors import InputError, InputWarning, InstallationError, ShortfallWarning, SolverError
from fenics_resonances.geometries.process_state import preserved_process_state

if TYPE_CHECKING:
    from mpi4py import MPI

# How long a rank with an error waits for the others to have it too, before it ends the job.
PATIENCE_SECONDS = 10.0


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def _run_on_all_ranks(world: "MPI.Comm", run: Callable[[], int]) -> int:
    """The exit status. An error that all ranks have is said once; one that only some have ends the whole job."""
    from fenics_resonances.parallel import all_arrive

    meeting = world.Dup()
    try:
        return run()
    except (InputError, InstallationError, SolverError, OSError, MemoryError) as failure:
        status = BAD_INPUT if isinstance(failure, InputError) else FAILURE
        message = "" if isinstance(failure, BrokenPipeError) else f"error: {failure}"
        shared = all_arrive(meeting, PATIENCE_SECONDS)
    except KeyboardInterrupt:
        status = INTERRUPTED
        message = "interrupted; earlier results are untouched"
        shared = world.size == 1
    except Exception:
        status = FAILURE
        message = traceback.format_exc()
        shared = world.size == 1
    if message and (world.rank == 0 or not shared):
        print(message, file=sys.stderr, flush=True)
    if not shared:
        leave_status(status)
        world.Abort(status)
    return status


def _before_mpi(arguments: Namespace) -> int | None:
    """One process can refuse a bad file without waiting for MPI to start, and can still start more ranks.

    Returns:
        The exit status of those ranks, or None if the work is left to this process.
    """
    from fenics_resonances.cli.ranks import restart_on_ranks
    from fenics_resonances.problem.file import read_problem, with_settings

    arguments.problem = with_settings(read_problem(arguments.file), None, given_settings(arguments))
    # A pipe can't be read again.
    is_on_disk = arguments.file.is_file() and not str(arguments.file).startswith(("/dev/stdin", "/dev/fd/", "/proc/"))
    if hasattr(arguments, "ranks") and is_on_disk and is_own_process():
        return restart_on_ranks(arguments.problem, arguments.ranks, has_steps=arguments.command == "bands")
    return None


def main(words: list[str] | None = None) -> int:
    begin_imports()
    ours, petsc = split_petsc_options(sys.argv[1:] if words is None else words)
    parser = build_parser()
    arguments = parser.parse_args(ours)
    if not (arguments.command or arguments.version):
        parser.print_help()
        return BAD_INPUT
    # Starting BLAS threads costs time, and the solver keeps to one for each rank.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]

    try:
        if hasattr(arguments, "file") and not is_launched():
            status_of_ranks = _before_mpi(arguments)
            if status_of_ranks is not None:
                return status_of_ranks
        with preserved_process_state():
            from fenics_resonances.cli import commands
    except InputError as failure:
        print(f"error: {failure}", file=sys.stderr)
        return BAD_INPUT
    except (ImportError, RuntimeError) as failure:
        print(
            f"error: {failure}. Install the package with its dependencies; mpi4py needs an MPI library", file=sys.stderr
        )
        return FAILURE

    def run() -> int:
        if hasattr(arguments, "ranks") and arguments.ranks != 1:
            check_tasks_are_joined(commands.WORLD.size)
        return commands.run(arguments, petsc)

    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", InputWarning)
        warnings.simplefilter("ignore", ShortfallWarning)
        status = _run_on_all_ranks(commands.WORLD, run)
    leave_status(status)
    return status
