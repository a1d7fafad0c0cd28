"""What a solve gives back, and the files that hold it."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
