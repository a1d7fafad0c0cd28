"""Finite element fields: their space, and their values at quadrature points and at any points."""

from mpi4py import MPI  # noqa: F401 (it must load before PETSc and DOLFINx)
