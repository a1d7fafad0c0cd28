"""The entry point: run a command, say things once, and turn errors into exit statuses."""

import contextlib
import os
import sys
import traceback
import warnings
from typing import Any

from fenics_resonances.cli.arguments import build_parser, split_petsc_options
from fenics_resonances.errors import InputError, InputWarning, InstallationError, ShortfallWarning, SolverError

FAILURE, BAD_INPUT, INTERRUPTED = 1, 2, 130
# MPI's launchers set one of these.
LAUNCHED = {"PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_PROCID"}


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def main(words: list[str] | None = None) -> int:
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
        if hasattr(arguments, "file") and not LAUNCHED & os.environ.keys():
            # One process can refuse a bad file without waiting for MPI to start.
            from fenics_resonances.problem.file import read_problem

            arguments.problem = read_problem(arguments.file)
        from fenics_resonances.cli import commands
    except InputError as failure:
        print(f"error: {failure}", file=sys.stderr)
        return BAD_INPUT
    except (ImportError, RuntimeError) as failure:
        print(
            f"error: {failure}. Install the package with its dependencies; mpi4py needs an MPI library", file=sys.stderr
        )
        return FAILURE

    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", InputWarning)
        warnings.simplefilter("ignore", ShortfallWarning)
        try:
            return commands.run(arguments, petsc)
        except (InputError, InstallationError, SolverError, OSError) as failure:
            if not isinstance(failure, BrokenPipeError):
                commands.say(f"error: {failure}", sys.stderr)
            return BAD_INPUT if isinstance(failure, InputError) else FAILURE
        except (KeyboardInterrupt, Exception) as failure:
            interrupted = isinstance(failure, KeyboardInterrupt)
            print(
                "interrupted; earlier results are untouched" if interrupted else traceback.format_exc(),
                file=sys.stderr,
                flush=True,
            )
            # The other ranks may be waiting for this one.
            if commands.WORLD.size > 1:
                commands.WORLD.Abort(INTERRUPTED if interrupted else FAILURE)
            return INTERRUPTED if interrupted else FAILURE
