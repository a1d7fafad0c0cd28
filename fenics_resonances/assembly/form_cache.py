"""Compiled forms, in a cache that needs no lock.

FFCx marks a form as taken while it compiles, and a job that is killed then leaves the mark for ever. Here rank 0
compiles in a folder of its own, and an entry appears by one rename, whole or not at all. The other ranks are sent
the entry, so they need neither a compiler nor the same file system. Code that may be tuned to one kind of processor
is compiled by the first rank of each kind, and has an entry for each.
"""

import hashlib
import os
import shutil
import sysconfig
import tempfile
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

import basix
import dolfinx
import ffcx
import numpy as np
import ufl

from fenics_resonances.assembly.compiler import build_settings, compiler_flags, target_processor
from fenics_resonances.environment import check_compiler
from fenics_resonances.errors import InstallationError
from fenics_resonances.parallel import together

# FFCx would otherwise round table entries within 1e-9 of 0 or ±1.
EXACT_TABLES = {"table_rtol": 1e-14, "table_atol": 1e-14}
# FFCx takes a library as ready if files with these endings lie beside it. Their contents don't matter.
MARKS = (".c", ".c.cached")

_built: dict[Hashable, Any] = {}


@dataclass(frozen=True)
class Entry:
    """A compiled form as it is sent between ranks: the name of its folder, and the content of each file there."""

    name: str
    files: dict[str, bytes]


def _entry_name(form: ufl.Form, options: dict[str, Any], flags: list[str], processor: str) -> str:
    """A digest of all that the compiled code depends on."""
    versions = [module.__version__ for module in (basix, ffcx, ufl)]
    source = (form.signature(), sorted(ffcx.get_options(options).items()), versions)
    build = (flags, build_settings(), sysconfig.get_config_var("SOABI"), processor)
    return hashlib.sha256(repr((source, build)).encode()).hexdigest()[:32]


def _folder_of(name: str) -> Path:
    return dolfinx.jit.get_options()["cache_dir"] / "resonances" / name


def _load(form: ufl.Form, options: dict[str, Any], flags: list[str], folder: Path) -> dolfinx.fem.forms.CompiledForm:
    """FFCx compiles the form into the folder, unless it is there."""
    jit_options = {"cffi_extra_compile_args": flags, "cache_dir": folder}
    return dolfinx.fem.compile_form(MPI.COMM_SELF, form, options, jit_options)


def _files_of(folder: Path) -> dict[str, bytes]:
    """The library and its marks, even if a clean-up has taken those. Empty if there is no library."""
    files = {}
    for library in folder.glob("*.so"):
        files[library.name] = library.read_bytes()
        module = library.name.partition(".")[0]
        for ending in MARKS:
            files[module + ending] = b""
    return files


def _find_or_compile(form: ufl.Form, options: dict[str, Any], flags: list[str], processor: str) -> Entry:
    name = _entry_name(form, options, flags, processor)
    if files := _files_of(_folder_of(name)):
        return Entry(name, files)
    check_compiler()
    cache = _folder_of(name).parent
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".compiling-", dir=cache, ignore_cleanup_errors=True) as folder:
        _load(form, options, flags, Path(folder))
        return Entry(name, _files_of(Path(folder)))


def _entry_for_this_rank(comm: MPI.Comm, form: ufl.Form, options: dict[str, Any], flags: list[str]) -> Entry:
    """From the first rank that can run the same code. Collective."""
    processor = target_processor(comm)
    supplier = comm.allgather(processor).index(processor)
    own = together(comm, lambda: _find_or_compile(form, options, flags, processor) if comm.rank == supplier else None)
    return comm.allgather(own)[supplier]


def _publish(files: dict[str, bytes], folder: Path) -> None:
    """Create an entry's folder, unless another process does so first."""
    if folder.is_dir() and all((folder / name).exists() for name in files):
        return
    folder.parent.mkdir(parents=True, exist_ok=True)
    draft = folder.with_name(f".partial-{os.urandom(8).hex()}")
    draft.mkdir()
    try:
        for name, content in files.items():
            (draft / name).write_bytes(content)
        try:
            draft.rename(folder)
        except OSError:
            # It is there already. A clean-up of old files may have taken some of it; the library goes in first.
            for name in sorted(files, key=lambda name: not name.endswith(".so")):
                if not (folder / name).exists():
                    (draft / name).replace(folder / name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def once_for_all_ranks[T](comm: MPI.Comm, key: Hashable, build: Callable[[], T]) -> T:
    """What `build` gave for this key earlier in the process, or gives now. Collective, and `build` may be so."""
    # After work on other communicators, only some ranks may have it.
    if not comm.allreduce(key in _built, MPI.LAND):
        _built[key] = build()
    return _built[key]


def compile_form(comm: MPI.Comm, form: ufl.Form, scalar_type: type) -> dolfinx.fem.forms.CompiledForm:
    """Collective."""
    options = {"scalar_type": np.dtype(scalar_type).type, **EXACT_TABLES}
    flags = compiler_flags(comm, np.issubdtype(scalar_type, np.complexfloating))
    try:
        entry = _entry_for_this_rank(comm, form, options, flags)
        folder = _folder_of(entry.name)
        together(comm, partial(_publish, entry.files, folder))
        return together(comm, partial(_load, form, options, flags, folder))
    except InstallationError:
        raise
    except Exception as failure:
        raise InstallationError(
            "the forms couldn't be compiled. Check the C compiler and Python's headers (sudo apt-get install gcc "
            f"libc6-dev python3-dev), and that the cache in $XDG_CACHE_HOME/fenics is writable. Cause: {failure}"
        ) from failure
