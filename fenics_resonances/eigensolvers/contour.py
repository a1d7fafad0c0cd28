"""Eigenpairs of a dense analytic matrix function, by contour integrals (Beyn, 2012) and Newton's method.

On a circle z = c + Rw, the moments M_k = ∮ w^k T(z)⁻¹ W dw of a few random vectors W give the block Hankel matrices
H = (M_{i+j}) and H' = (M_{i+j+1}). With H = UΣVᴴ, the eigenvalues of UᴴH'VΣ⁻¹ are the w inside the circle.

SLEPc's CISS takes several times as long on these small matrices (benchmarks/libraries.py).
"""

from collections.abc import Callable, Sequence

from mpi4py import MPI

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.eigensolvers.pairs import Eigenpairs, merge
from fenics_resonances.errors import SolverError
from fenics_resonances.parallel import together

# Nodes of the trapezoidal rule.
NODES = 64
# Random right-hand sides.
PROBES = 3
# Blocks along each side of the Hankel matrix.
BLOCKS = 12
# The circle is this much wider than the box.
CIRCLE = 1.08
# Its nodes are turned by this share of a step, off the real axis.
TURN = 0.37
# A singular value below this share of the solutions' size is quadrature noise.
RANK_LEVEL = 1e-10
# In radii, a first value may lie this far outside the box.
START_MARGIN = 0.01
# In radii, Newton's method may stray this far.
NEWTON_MARGIN = 0.05
NEWTON_STEPS = 12
# In radii, the step of the difference quotient for T'.
DIFFERENCE = 1e-6
# Newton's method has converged after a relative step below this.
LAST_STEP = 1e-11
# A box is halved at most so often.
MOST_HALVINGS = 8

MatrixFunction = Callable[[complex], np.ndarray]


def _one_pair(value: complex, vector: np.ndarray) -> Eigenpairs:
    return Eigenpairs.converged(np.array([value]), vector[:, None])


def _newton(function: MatrixFunction, value: complex, vector: np.ndarray, box: FrequencyBox) -> Eigenpairs | None:
    """Nonlinear inverse iteration, y = T⁻¹T'u and λ ← λ - 1/(uᴴy). None if it leaves the box or doesn't converge."""
    width = DIFFERENCE * box.radius
    for _ in range(NEWTON_STEPS):
        vector = vector / np.linalg.norm(vector)
        matrix = function(value)
        slope = (function(value + width) - matrix) @ vector / width
        try:
            image = np.linalg.solve(matrix, slope)
        except np.linalg.LinAlgError:
            return _one_pair(value, vector)
        step = 1 / np.vdot(vector, image)
        value -= step
        vector = image * step
        if not box.contains(value):
            return None
        if abs(step) < LAST_STEP * abs(value):
            return _one_pair(value, vector)
    return None


def _hankel_matrix(moments: np.ndarray) -> np.ndarray:
    return np.block([list(moments[row : row + BLOCKS]) for row in range(BLOCKS)])


def _first_pairs(function: MatrixFunction, size: int, center: complex, radius: float) -> Eigenpairs | None:
    """Those that the moments on a circle give, or None if it holds too many."""
    turns = np.exp(2j * np.pi * (np.arange(NODES) + TURN) / NODES)
    probes = np.random.default_rng(0).normal(size=(size, min(PROBES, size)))
    solutions = np.array([np.linalg.solve(function(z), probes) for z in center + radius * turns])
    powers = turns ** np.arange(1, 2 * BLOCKS + 1)[:, None]
    moments = np.einsum("kn,nij->kij", powers, solutions) / NODES

    left, singular, right = np.linalg.svd(_hankel_matrix(moments), full_matrices=False)
    noise = RANK_LEVEL * np.linalg.norm(solutions, axis=(1, 2)).max()
    rank = int((singular > noise).sum())
    # Each block can tell apart one more eigenvalue, even if all have the same vector.
    if rank >= BLOCKS - 1:
        return None
    left = left[:, :rank]
    projected = left.conj().T @ _hankel_matrix(moments[1:]) @ right[:rank].conj().T
    values, vectors = np.linalg.eig(projected / singular[:rank])
    return Eigenpairs.converged(center + radius * values, left[:size] @ vectors)


def _in_circle(function: MatrixFunction, size: int, box: FrequencyBox) -> list[Eigenpairs] | None:
    """The pairs of a box from the circle round it, or None if that can't separate them."""
    radius = CIRCLE * box.radius
    first = _first_pairs(function, size, box.center, radius)
    if first is None:
        return None
    first = first[box.grown(START_MARGIN * box.radius).contains(first.values)]
    found = []
    for value, vector in zip(first.values, first.vectors.right.T):
        pair = _newton(function, value, vector, box.grown(NEWTON_MARGIN * radius))
        if pair is None:
            return None
        found.append(pair)
    return found


def _in_box(function: MatrixFunction, size: int, box: FrequencyBox, halvings: int = 0) -> list[Eigenpairs]:
    """A box with too many eigenvalues is halved."""
    found = _in_circle(function, size, box)
    if found is not None:
        return found
    if halvings == MOST_HALVINGS:
        raise SolverError("the contour solver can't separate the eigenvalues; use less air or a shallower window")
    found = []
    for half in box.halves(sideways=box.width > box.height):
        found += _in_box(function, size, half, halvings + 1)
    return found


def contour_eigenpairs(
    comm: MPI.Comm, function: MatrixFunction, size: int, boxes: Sequence[FrequencyBox]
) -> Eigenpairs:
    """The values and right vectors in and just round some boxes, by Re λ and whole on every rank. Collective.

    Args:
        comm: Its ranks share out the boxes.
        function: T, which is analytic in the circle round each box.
        size: The number of its rows.
    """

    def in_own_boxes() -> list[Eigenpairs]:
        found = []
        for box in boxes[comm.rank :: comm.size]:
            found += _in_box(function, size, box)
        return found

    pairs = Eigenpairs.none(size)
    for of_rank in comm.allgather(together(comm, in_own_boxes)):
        for pair in of_rank:
            pairs = merge(MPI.COMM_SELF, pairs, pair)
    return pairs[np.argsort(pairs.values.real)]
