"""Starts the native libraries, and checks that the installed stack can do the job."""

import hashlib
import os
import platform
import shlex
import shutil
import sys
import sysconfig
import time
import traceback
from functools import cache, reduce
from importlib import import_module, metadata
from pathlib import Path
from types import TracebackType

from fenics_resonances.errors import InputError, InputWarning, InstallationError, ShortfallWarning
from fenics_resonances.geometries.process_state import preserved_process_state

GMSH_LIBRARIES = "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1"
# Before a job is aborted, ranks that have the same error get this long to tidy up.
GRACE_SECONDS = 2.0
# The newest names that are called in each library, and a release that has them all.
NEEDED = {
    "dolfinx": ("DOLFINx 0.11", ["fem.interpolate_geometry", "fem.create_form", "mesh.Geometry.dofmaps"]),
    "scipy.special": ("SciPy 1.15", ["sph_legendre_p_all"]),
    "numpy": ("NumPy 2.0", ["trapezoid", "ndarray.mT"]),
}


def _start_fenics() -> None:
    try:
        with preserved_process_state():
            for module in ("mpi4py.MPI", "petsc4py.PETSc", "slepc4py.SLEPc", "dolfinx"):
                import_module(module)
    except ImportError as failure:
        raise InstallationError(
            f"FEniCSx with SLEPc is missing ({failure}). On Linux x86_64 with glibc 2.34 or later: pip install "
            "dolfinx-solver-complex. Elsewhere: conda install -c conda-forge fenics-dolfinx=0.11 slepc4py "
            "'petsc=*=complex*'"
        ) from None


def _check_petsc() -> None:
    from petsc4py import PETSc

    if not issubclass(PETSc.ScalarType, complex):
        raise InstallationError(
            "this PETSc is real-valued or single precision, and resonances are complex. Load a complex build: "
            "'source dolfinx-complex-mode' in the DOLFINx image, 'petsc=*=complex*' with conda, "
            "or pip install dolfinx-solver-complex in an environment without petsc4py"
        )
    if not PETSc.Sys.hasExternalPackage("mumps"):
        raise InstallationError("this PETSc has no MUMPS; configure it with --download-mumps --download-scalapack")


def _check_releases() -> None:
    for module, (release, names) in NEEDED.items():
        for name in names:
            try:
                reduce(getattr, name.split("."), import_module(module))
            except AttributeError:
                raise InstallationError(f"{module} lacks {name}; install {release} or later") from None


@cache
def _abort_when_uncaught() -> None:
    """Have a rank that dies of an error from this package end the job. Else it waits at exit, and the others for it."""
    from mpi4py import MPI

    earlier_hook = sys.excepthook

    def hook(kind: type[BaseException], failure: BaseException, trace: TracebackType | None) -> None:
        earlier_hook(kind, failure, trace)
        modules = [str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_tb(trace)]
        on_every_rank = isinstance(failure, InputError | InputWarning | ShortfallWarning)
        if not on_every_rank and any(module.startswith(__package__) for module in modules):
            sys.stdout.flush()
            sys.stderr.flush()
            time.sleep(GRACE_SECONDS)
            MPI.COMM_WORLD.Abort(1)

    if MPI.COMM_WORLD.size > 1:
        sys.excepthook = hook


def check_stack() -> None:
    """Raise, with the fix, unless there is a complex FEniCSx that is new enough, and a Gmsh that loads."""
    try:
        _start_fenics()
    finally:
        if "mpi4py.MPI" in sys.modules:
            _abort_when_uncaught()
    _check_petsc()
    _check_releases()
    try:
        import_module("gmsh")
    except (ImportError, OSError) as failure:
        raise InstallationError(
            f"Gmsh doesn't load ({failure}). Run: pip install gmsh; sudo apt-get install {GMSH_LIBRARIES}"
        ) from None


def _compiler() -> str:
    return shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]


def has_compiler() -> bool:
    return bool(shutil.which(_compiler()))


def check_compiler() -> None:
    """Raise unless there is a C compiler. Only rank 0 needs one, and only for a form that isn't in the cache."""
    if not has_compiler():
        raise InstallationError(
            f"the form compiler needs the C compiler {_compiler()!r}, which isn't on the PATH. "
            "Run 'sudo apt-get install gcc libc6-dev', or set CC to the compiler you have"
        )


@cache
def fingerprint() -> str:
    """A digest of this package's code and data, and of the stack's versions. Any upgrade changes it."""
    digest = hashlib.sha256(repr(versions()).encode())
    for package in (__package__, f"{__package__}.forms", f"{__package__}.geometries"):
        folder = Path(str(import_module(package).__file__)).parent
        for file in sorted([*folder.rglob("*.py"), *folder.rglob("*.csv")]):
            digest.update(file.read_bytes())
    return digest.hexdigest()


def versions() -> dict[str, str]:
    """The versions of the whole stack."""
    from mpi4py import MPI

    from petsc4py import PETSc
    from slepc4py import SLEPc

    found = {"fenics-resonances": metadata.version("fenics-resonances"), "python": platform.python_version()}
    for module in ("dolfinx", "basix", "ffcx", "ufl", "gmsh", "numpy", "scipy"):
        found[module] = import_module(module).__version__
    found["petsc"] = ".".join(map(str, PETSc.Sys.getVersion())) + f" ({PETSc.ScalarType.__name__})"
    found["slepc"] = ".".join(map(str, SLEPc.Sys.getVersion()))
    found["mpi"] = " ".join(MPI.Get_library_version().splitlines()[0].split()).strip("\0")
    return found
