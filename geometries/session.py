"""A private Gmsh model. A caller's own models and options neither reach it nor are changed by it."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import gmsh

from .model import GeometryError
from .process_state import preserved_process_state

Options = Mapping[str, float | str]
# Errors raise, and nothing is printed. OpenCASCADE would keep the unit of any earlier import in this process.
OWN_OPTIONS: Options = {
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "General.AbortOnError": 2,
    "Geometry.OCCTargetUnit": "MM",
}
CHANGED_OPTION = re.compile(r'^((?:Mesh|Geometry)\.\w+) = ("?)(?!.*read-only)', re.MULTILINE)
# Gmsh tells its defaults only by going back to them all, views and windows included. So a fresh process is asked.
PRINT_DEFAULTS = """
import json, sys
sys.path.insert(0, sys.argv[1])
import gmsh
gmsh.initialize(readConfigFiles=False)
read = {True: gmsh.option.getString, False: gmsh.option.getNumber}
print(json.dumps({name: read[is_text](name) for name, is_text in json.loads(sys.argv[2])}))
"""


def _set_options(options: Options) -> None:
    for name, value in options.items():
        (gmsh.option.setString if isinstance(value, str) else gmsh.option.setNumber)(name, value)


@contextmanager
def _with_options(options: Options) -> Iterator[None]:
    before = {
        name: (gmsh.option.getString if isinstance(value, str) else gmsh.option.getNumber)(name)
        for name, value in options.items()
    }
    _set_options(options)
    try:
        yield
    finally:
        _set_options(dict(reversed(before.items())))


@cache
def _defaults(options: tuple[tuple[str, bool], ...]) -> Options:
    """For pairs of an option's name and whether it is text."""
    words = [sys.executable, "-c", PRINT_DEFAULTS, str(Path(gmsh.__file__).parent), json.dumps(options)]
    return json.loads(subprocess.run(words, capture_output=True, check=True).stdout.splitlines()[-1])


def _defaults_of_changed_options() -> Options:
    with tempfile.TemporaryDirectory() as folder:
        listing = Path(folder) / "changed.opt"
        gmsh.write(str(listing))
        changed = CHANGED_OPTION.findall(listing.read_text(errors="replace"))
    return _defaults(tuple((name, bool(quote)) for name, quote in changed)) if changed else {}


@contextmanager
def _own_session() -> Iterator[None]:
    with preserved_process_state():
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        _set_options(OWN_OPTIONS)
        yield
    finally:
        with preserved_process_state():
            gmsh.finalize()


def _restore_bounding_box(corners: list[list[float]]) -> None:
    """Gmsh keeps one for all models, from the last that was synchronised. Its default cell size follows from it."""
    gmsh.model.add("fenics-resonances")
    for corner in corners:
        gmsh.model.geo.addPoint(*corner)
    gmsh.model.geo.synchronize()
    gmsh.model.remove()


@contextmanager
def _borrowed_session() -> Iterator[None]:
    with _with_options({"General.Terminal": 0}), _with_options({**_defaults_of_changed_options(), **OWN_OPTIONS}):
        current = gmsh.model.getCurrent()
        corners = [[gmsh.option.getNumber(f"General.{end}{axis}") for axis in "XYZ"] for end in ("Min", "Max")]
        gmsh.model.add("fenics-resonances")
        try:
            yield
        finally:
            gmsh.model.remove()
            _restore_bounding_box(corners)
            gmsh.model.setCurrent(current)


@contextmanager
def private_model(options: Options | None = None) -> Iterator[None]:
    """Work in a new model, with Gmsh's defaults but for `options`. Its untyped exceptions become `GeometryError`."""
    with _borrowed_session() if gmsh.isInitialized() else _own_session(), _with_options(options or {}):
        try:
            yield
        except Exception as failure:
            if type(failure) is Exception:
                raise GeometryError(f"Gmsh failed: {failure}") from failure
            raise
