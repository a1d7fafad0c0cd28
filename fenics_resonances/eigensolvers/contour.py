"""Eigenpairs of a dense analytic matrix function, by contour integrals (Beyn, 2012) and Newton's method.

SLEPc's CISS takes several times as long on these small matrices (benchmarks/libraries.py).
"""

from collections.abc import Callable, Sequence

from mpi4py import MPI

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.eigensolvers.pairs import Eigenpairs, merge
from fenics_resonances.errors import SolverError
from fenics_resonances.parallel import together

# Nodes of the trapezoidal rule, random right-hand sides, and blocks of the Hankel matrix.
NODES, PROBES, BLOCKS = 64, 3, 12
# The circle is this much wider than the box, and its nodes are turned by this share of a step, off the real axis.
CIRCLE, TURN = 1.08, 0.37
# A singular value below this share of the solutions' size is quadrature noise.
RANK_LEVEL = 1e-10
# In radii: a first value may lie this far outside the box, and Newton's method may stray this far.
START_MARGIN, NEWTON_MARGIN = 0.01, 0.05
NEWTON_STEPS, DIFFERENCE, LAST_STEP = 12, 1e-6, 1e-11
MOST_HALVINGS = 8

MatrixFunction = Callable[[complex], np.ndarray]


def _newton(function: MatrixFunction, value: complex, vector: np.ndarray, box: FrequencyBox) -> Eigenpairs | None:
    """Nonlinear inverse iteration; None if it leaves the box or doesn't converge."""
    for _ in range(NEWTON_STEPS):
        width, vector = DIFFERENCE * box.radius, vector / np.linalg.norm(vector)
        matrix = function(value)
        try:
            image = np.linalg.solve(matrix, (function(value + width) - matrix) @ vector / width)
        except np.linalg.LinAlgError:
            return Eigenpairs(np.array([value]), vector[:, None], np.zeros(1))
        step = 1 / np.vdot(vector, image)
        value, vector = value - step, image * step
        if not box.contains(value):
            return None
        if abs(step) < LAST_STEP * abs(value):
            return Eigenpairs(np.array([value]), vector[:, None], np.zeros(1))
    return None


def _in_box(function: MatrixFunction, size: int, box: FrequencyBox, depth: int = 0) -> list[Eigenpairs]:
    """From the moments of T⁻¹ on the circle round the box. A box with too many eigenvalues is halved."""
    radius = CIRCLE * box.radius
    turns = np.exp(2j * np.pi * (np.arange(NODES) + TURN) / NODES)
    probes = np.random.default_rng(0).normal(size=(size, min(PROBES, size)))
    solves = np.array([np.linalg.solve(function(box.center + radius * turn), probes) for turn in turns])
    moments = np.einsum("kn,nij->kij", turns ** np.arange(1, 2 * BLOCKS + 1)[:, None], solves) / NODES
    hankel, shifted = (np.block([[moments[i + j + k] for j in range(BLOCKS)] for i in range(BLOCKS)]) for k in (0, 1))
    left, singular, right = np.linalg.svd(hankel, full_matrices=False)
    rank = int((singular > RANK_LEVEL * np.linalg.norm(solves, axis=(1, 2)).max()).sum())
    # Each block can tell apart one more eigenvalue, even if all have the same vector.
    if rank < BLOCKS - 1:
        values, vectors = np.linalg.eig(left[:, :rank].conj().T @ shifted @ right[:rank].conj().T / singular[:rank])
        starts = zip(box.center + radius * values, (left[:size, :rank] @ vectors).T)
        wanted = box.grown(START_MARGIN * box.radius)
        found = [
            _newton(function, z, vector, box.grown(NEWTON_MARGIN * radius))
            for z, vector in starts
            if wanted.contains(z)
        ]
        if None not in found:
            return [pair for pair in found if pair]
    if depth == MOST_HALVINGS:
        raise SolverError("the contour solver can't separate the eigenvalues; use less air or a shallower window")
    return [pair for half in box.halves(box.width > box.height) for pair in _in_box(function, size, half, depth + 1)]


def contour_eigenpairs(
    comm: MPI.Comm, function: MatrixFunction, size: int, boxes: Sequence[FrequencyBox]
) -> Eigenpairs:
    """The pairs in and just round the boxes, whole on every rank. The ranks share out the boxes. Collective."""
    mine = together(comm, lambda: [_in_box(function, size, box) for box in boxes[comm.rank :: comm.size]])
    pairs = Eigenpairs.none(size)
    for pair in (pair for rank in comm.allgather(mine) for found in rank for pair in found):
        pairs = merge(MPI.COMM_SELF, pairs, pair)
    return pairs[np.argsort(pairs.values.real)]
