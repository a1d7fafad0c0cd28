"""Compiled forms, in a cache that needs no lock.

FFCx marks a form as taken while it compiles, and a job that is killed then leaves the mark for ever. Here rank 0
compiles in a folder of its own, and an entry appears by one rename, whole or not at all. The other ranks are sent
the entry, so they need neither a compiler nor the same file system.
"""

import hashlib
import os
import shutil
import sysconfig
import tempfile
from collections.abc import Callable, Hashable
from functools import cache, partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

import basix
import dolfinx
import ffcx
import numpy as np
import ufl

from fenics_resonances.environment import check_compiler
from fenics_resonances.errors import InstallationError
from fenics_resonances.parallel import on_root, together

# FFCx would otherwise round table entries within 1e-9 of 0 or ±1.
EXACT_TABLES = {"table_rtol": 1e-14, "table_atol": 1e-14}
# FFCx writes a product for each pair of derivatives, which is 36 for two curls. With these flags the compiler may
# collect them, and a Nédélec matrix assembles ten times faster.
REORDER_SUMS = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]

_built: dict[Hashable, Any] = {}


@cache
def _has_vector_instructions() -> bool:
    try:
        return {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split())
    except OSError:
        return False


def _compiler_flags(comm: MPI.Comm, is_complex: bool) -> list[str]:
    """Those that every rank's processor can run. Collective."""
    flags = ["-O2", "-ftree-vectorize", "-g0", *REORDER_SUMS]
    if comm.allreduce(_has_vector_instructions(), MPI.LAND):
        flags += ["-mavx2", "-mfma", "-fcx-limited-range"] if is_complex else ["-mavx2", "-mfma"]
    return flags


def _entry(form: ufl.Form, options: dict[str, Any], flags: list[str]) -> Path:
    """The folder of a form, named after all that the compiled code depends on."""
    versions = [module.__version__ for module in (basix, ffcx, ufl)]
    python = sysconfig.get_config_vars("SOABI", "CFLAGS")
    key = repr((form.signature(), sorted(ffcx.get_options(options).items()), flags, versions, python))
    return dolfinx.jit.get_options()["cache_dir"] / "resonances" / hashlib.sha256(key.encode()).hexdigest()[:32]


def _load(form: ufl.Form, options: dict[str, Any], flags: list[str], folder: Path) -> dolfinx.fem.forms.CompiledForm:
    """FFCx compiles the form into the folder, unless it is there."""
    jit_options = {"cffi_extra_compile_args": flags, "cache_dir": folder}
    return dolfinx.fem.compile_form(MPI.COMM_SELF, form, options, jit_options)


def _files_of(folder: Path) -> dict[str, bytes]:
    """The library, and the marks by which FFCx knows that it is ready. Their contents don't matter."""
    files = [file for file in folder.iterdir() if file.suffix in (".so", ".c", ".cached")]
    return {file.name: file.read_bytes() if file.suffix == ".so" else b"" for file in files}


def _compile(form: ufl.Form, options: dict[str, Any], flags: list[str], entry: Path) -> dict[str, bytes]:
    if entry.is_dir() and any(entry.glob("*.so")):
        return _files_of(entry)
    check_compiler()
    entry.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".compiling-", dir=entry.parent, ignore_cleanup_errors=True) as folder:
        _load(form, options, flags, Path(folder))
        return _files_of(Path(folder))


def _publish(files: dict[str, bytes], entry: Path) -> None:
    """Create the entry, unless another process does so first."""
    if entry.is_dir() and all((entry / name).exists() for name in files):
        return
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = entry.with_name(f".partial-{os.urandom(8).hex()}")
    draft.mkdir()
    try:
        for name, content in files.items():
            (draft / name).write_bytes(content)
        try:
            draft.rename(entry)
        except OSError:
            # It is there already. A clean-up of old files may have taken some of it; the library goes in first.
            for name in sorted(files, key=lambda name: not name.endswith(".so")):
                if not (entry / name).exists():
                    (draft / name).replace(entry / name)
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
    flags = _compiler_flags(comm, np.issubdtype(scalar_type, np.complexfloating))
    entry = _entry(form, options, flags)
    try:
        files = on_root(comm, partial(_compile, form, options, flags, entry))
        together(comm, partial(_publish, files, entry))
        return together(comm, partial(_load, form, options, flags, entry))
    except InstallationError:
        raise
    except Exception as failure:
        raise InstallationError(
            "the forms couldn't be compiled. Check the C compiler and Python's headers (sudo apt-get install gcc "
            f"libc6-dev python3-dev), and that the cache in $XDG_CACHE_HOME/fenics is writable. Cause: {failure}"
        ) from failure
