"""What native libraries change in the whole process when they start or stop, put back afterwards."""

import ctypes
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

# Room for a struct sigaction on any platform. Its contents are only handed back.
ACTION_BYTES = 512
# Gmsh appends its own folder to these each time that it starts.
SEARCH_PATHS = ("PATH", "PYTHONPATH")


@contextmanager
def preserved_process_state() -> Iterator[None]:
    """Keep the signal handlers and the search paths. PETSc, MPI and Gmsh reset them, which would undo nohup.

    Python's own `signal` module sees only its own handlers, and works only in the main thread.
    """
    sigaction = ctypes.CDLL(None).sigaction
    actions = {number: ctypes.create_string_buffer(ACTION_BYTES) for number in signal.Signals}
    for number, action in actions.items():
        sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in actions.items():
            sigaction(number, action, None)
        for name in SEARCH_PATHS:
            if name in os.environ:
                os.putenv(name, os.environ[name])
            else:
                os.unsetenv(name)
