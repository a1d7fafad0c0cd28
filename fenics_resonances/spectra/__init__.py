"""`Mode` and `Spectrum`, through which users reach all that lies below."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
