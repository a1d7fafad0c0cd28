"""A quicker start and exit for the command's own process. A program that calls `main` keeps its collector as it is.

The libraries' imports make a million objects and no garbage. Python's collector would look through them all many
times while they load, and once more at exit.
"""

import atexit
import gc
import sys
from importlib import import_module
from pathlib import Path


def is_own_process() -> bool:
    """Whether the command is the program that Python runs, and wasn't called by another."""
    program = Path(getattr(sys.modules["__main__"], "__file__", None) or "")
    return program.name == "fenics-resonances" or program.parts[-2:] == ("fenics_resonances", "__main__.py")


def begin_imports() -> None:
    if is_own_process():
        gc.disable()
        atexit.register(gc.freeze)


def finish_imports() -> None:
    """Load the solver, and have the collector look only at what is made from now on."""
    if is_own_process():
        import_module("fenics_resonances.jobs.solve")
        gc.freeze()
        gc.enable()
