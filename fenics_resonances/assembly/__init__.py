"""From a mesh and its media to the operator F(ω), and from vectors back to fields."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
