"""The stored solution, and what is computed from its modes."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
