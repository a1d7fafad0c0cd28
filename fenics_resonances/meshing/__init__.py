"""From shapes or a user's mesh to curved cells, shared out among the ranks."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
