"""Eigensolvers for F(ω) = Σ f_m(ω) B_m. They see matrices and scalar functions, never a mesh or a material."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
