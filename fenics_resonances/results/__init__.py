"""The record of a run, as a table and as files."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
