"""The operator of a uniform medium on a lattice's cell, whose eigenvalues are ω² = |k + G|²."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

from mpi4py import MPI

import cases
import numpy as np
import scipy.linalg
import scipy.sparse

import fenics_resonances as fr
from fenics_resonances.assembly.operator import Matrices
from fenics_resonances.assembly.truncation import Boundary
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.maxwell import Maxwell
from fenics_resonances.formulations.scalar import Scalar
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.scaled.structure import scale_problem

NO_TRUNCATION = SimpleNamespace(stretch=None, on=lambda *_: Boundary())


def lattice_operator(cells, periods, bloch, degree, is_light=False, mirrors=(), parities=()):
    frame = Frame((0,) * cells.dimension, 1, mirrors=mirrors, periods=tuple(map(tuple, periods)))
    problem = cases.slab()
    if is_light:
        ball = fr.Ball(center=(0, 0, 0), radius=1, material=cases.GLASS)
        problem = fr.Problem(physics="maxwell", shapes=[ball], window=problem.window)
    structure = replace(scale_problem(problem, frame, [])[0], bloch=tuple(bloch))
    formulation = (Maxwell if is_light else Scalar)(structure)
    space = formulation.space(Partition(MPI.COMM_WORLD, cells), degree)
    matrices = Matrices(formulation, structure, space, NO_TRUNCATION, is_shared=True)
    return matrices.operator(Sector(parities=parities))[0]


def reduced_matrices(operator):
    """QᵀAP and QᵀMP on the free unknowns, as dense matrices on every rank."""
    is_free = operator.constraint.free_on_all_ranks()
    right = operator.constraint.whole_matrix()[:, is_free]
    left = operator.constraint.transposed().whole_matrix()[:, is_free]
    found = []
    for _, entries in operator.cells.terms:
        rows = operator.cells.pattern.matrix(entries, (operator.rows, operator.size))
        found.append((left.T @ scipy.sparse.vstack(operator.comm.allgather(rows)) @ right).toarray())
    return found


def squared_frequencies(operator):
    """In ascending order, without those of static fields."""
    with operator:
        stiffness, mass = reduced_matrices(operator)
    assert abs(stiffness - stiffness.conj().T).max() < 1e-11 * abs(stiffness).max()
    values = scipy.linalg.eigvalsh(stiffness, mass)
    return values[abs(values) > 1e-7]


def exact_squares(periods, bloch, is_light=False):
    """|k + G|² in ascending order, without 0, and twice each for light."""
    orders = np.array(list(product(range(-3, 4), repeat=len(periods))))
    wave_vectors = 2 * np.pi * (orders + bloch) @ np.linalg.inv(periods).T
    squares = np.sort((wave_vectors**2).sum(axis=1))
    return np.repeat(squares[squares > 0], 2 if is_light else 1)
