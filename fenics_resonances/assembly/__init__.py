"""From a formulation's forms to the distributed operator F(ω)."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
