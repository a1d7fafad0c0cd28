"""The first seam: which unknown is solved for, and by which weak form."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
