"""The driven problem F(ω)u = b at real frequencies: its sources, direct solves, and expansions in the modes."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
