"""Checks that the installed stack can do the job."""

import os
import platform
import shlex
import shutil
import sysconfig
from importlib import import_module, metadata

from fenics_resonances.errors import InstallationError

GMSH_LIBRARIES = "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1"


def check_stack() -> None:
    """Raise, with the fix, unless there is a complex FEniCSx, a Gmsh that loads and a C compiler."""
    try:
        for module in ("mpi4py.MPI", "petsc4py.PETSc", "slepc4py.SLEPc", "dolfinx"):
            import_module(module)
    except ImportError as failure:
        raise InstallationError(
            f"FEniCSx with SLEPc is missing ({failure}). On Linux x86_64: pip install dolfinx-solver-complex. "
            "Elsewhere: conda install -c conda-forge fenics-dolfinx=0.11 slepc4py 'petsc=*=complex*'"
        ) from None
    from petsc4py import PETSc

    if not issubclass(PETSc.ScalarType, complex):
        raise InstallationError(
            "this PETSc is real-valued or single precision, and resonances are complex. Load a complex build: "
            "'source dolfinx-complex-mode' in the DOLFINx image, 'petsc=*=complex*' with conda, "
            "or pip install dolfinx-solver-complex in an environment without petsc4py"
        )
    if not PETSc.Sys.hasExternalPackage("mumps"):
        raise InstallationError("this PETSc has no MUMPS; configure it with --download-mumps --download-scalapack")
    try:
        import_module("gmsh")
    except (ImportError, OSError) as failure:
        raise InstallationError(
            f"Gmsh doesn't load ({failure}). Run: pip install gmsh; sudo apt-get install {GMSH_LIBRARIES}"
        ) from None
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    if not shutil.which(compiler):
        raise InstallationError(
            f"the form compiler needs the C compiler {compiler!r}, which isn't on the PATH. "
            "Run 'sudo apt-get install gcc libc6-dev', or set CC to the compiler you have"
        )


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
