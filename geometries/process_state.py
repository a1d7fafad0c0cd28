"""What native libraries change in the whole process when they start or stop, put back afterwards."""

import ctypes
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

# Room for a struct sigaction on any platform. Its contents are only handed back.
ACTION_BYTES = 512
# Gmsh appends its own folder to the first two each time that it starts. The third is set below.
VARIABLES = ("PATH", "PYTHONPATH", "PETSC_OPTIONS")


@contextmanager
def preserved_process_state() -> Iterator[None]:
    """Keep the signal handlers and the search paths. PETSc, MPI and Gmsh reset them, which would undo nohup.

    Python's own `signal` module sees only its own handlers, and works only in the main thread.
    """
    sigaction = ctypes.CDLL(None).sigaction
    actions = {number: ctypes.create_string_buffer(ACTION_BYTES) for number in signal.Signals}
    for number, action in actions.items():
        sigaction(number, None, action)
    # Otherwise a signal that comes before the handlers are back would still be fatal. Gmsh holds a PETSc too.
    os.putenv("PETSC_OPTIONS", os.environ.get("PETSC_OPTIONS", "") + " -no_signal_handler")
    try:
        yield
    finally:
        for number, action in actions.items():
            sigaction(number, action, None)
        for name in VARIABLES:
            if name in os.environ:
                os.putenv(name, os.environ[name])
            else:
                os.unsetenv(name)
