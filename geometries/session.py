"""A private Gmsh model, which leaves a caller's own models and options as they were."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import gmsh

from .model import GeometryError


@contextmanager
def private_model(options: Mapping[str, float] | None = None) -> Iterator[None]:
    """Work in a new model. Gmsh's untyped exceptions come out as `GeometryError`."""
    borrowed = gmsh.isInitialized()
    if not borrowed:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    wanted = {"General.Terminal": 0, "General.NumThreads": 1, **(options or {})}
    before = {name: gmsh.option.getNumber(name) for name in wanted}
    current = gmsh.model.getCurrent()
    for name, value in wanted.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.add("fenics-resonances")
    try:
        yield
    except Exception as failure:
        if type(failure) is Exception:
            raise GeometryError(f"Gmsh failed: {failure}") from failure
        raise
    finally:
        if borrowed:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name, value in before.items():
                gmsh.option.setNumber(name, value)
        else:
            gmsh.finalize()
