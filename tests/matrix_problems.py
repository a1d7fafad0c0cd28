"""Operators that aren't normal, with eigenvalues in closed form. Each rank gets its share of the rows."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from cases import paired_errors

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.complex_plane.tiles import cover
from fenics_resonances.eigensolvers.constraint import Constraint, Ties
from fenics_resonances.eigensolvers.operator import Operator

BOX = FrequencyBox(1, 5, -1, 0.1)
TILES = cover([BOX], BOX.grown(0.5), [], lambda box: 12 * box.width)
# Each problem is A - 2iγωM - ω²M, so an eigenvalue μ of A over M gives ω = √(μ - γ²) - iγ.
DAMPING = 0.3
LORENTZ = Rational((0, 0, 0), np.array([7 - 2j]), np.array([2.0 + 0j]))


@dataclass
class MatrixProblem:
    stiffness: scipy.sparse.csr_array
    mass: scipy.sparse.csr_array
    spectrum: np.ndarray
    ties: Ties | None = None
    fixed: tuple = ()
    is_rational: bool = False

    def operator(self, comm):
        own = np.array_split(np.arange(self.mass.shape[0]), comm.size)[comm.rank]
        stiffness, mass = (scipy.sparse.csr_array(each, dtype=complex)[own] for each in (self.stiffness, self.mass))
        constraint = Constraint(comm, np.isin(own, self.fixed), self.ties)
        rational = [(LORENTZ, mass)] if self.is_rational else []
        return Operator(comm, [stiffness, -2j * DAMPING * mass, -mass], rational, constraint=constraint)

    def known(self):
        polynomials = [np.array([-1, -2j * DAMPING, value]) for value in self.spectrum]
        if self.is_rational:
            (pole,), (residue,) = LORENTZ.poles, LORENTZ.residues
            polynomials = [np.polyadd(np.polymul(each, [1, -pole]), [residue]) for each in polynomials]
        roots = np.concatenate([np.roots(each) for each in polynomials])
        return roots[BOX.contains(roots)]

    def assert_solved_by(self, operator, pairs, accuracy=1e-8):
        """The values are right, and the vectors have VᵀF'U = I and no residuals on either side."""
        pairs = pairs[BOX.contains(pairs.values)]
        assert paired_errors(pairs.values, self.known()).max() < accuracy
        right, left = (np.vstack(operator.comm.allgather(each)) for each in (pairs.vectors.right, pairs.vectors.left))
        to_right, to_left = (each.constraint.whole_matrix() for each in (operator, operator.transposed))
        np.testing.assert_allclose(to_right @ right, right, atol=1e-9)
        np.testing.assert_allclose(to_left @ left, left, atol=1e-9)
        for j, z in enumerate(pairs.values):
            factor = -2j * DAMPING * z - z**2 + self.is_rational * LORENTZ(z)
            matrix = self.stiffness.toarray() + factor * self.mass.toarray()
            scale = 100 * accuracy**0.5 * np.linalg.norm(right[:, j])
            assert np.linalg.norm(to_left.T @ (matrix @ right[:, j])) < scale
            assert np.linalg.norm(to_right.T @ (matrix.T @ left[:, j])) < scale
        slopes = -2j * DAMPING - 2 * pairs.values + self.is_rational * LORENTZ.slope(pairs.values, pairs.values)
        np.testing.assert_allclose(left.T @ (self.mass @ right) * slopes, np.eye(len(pairs)), atol=10 * accuracy**0.5)


def convection(size=150, skew=1.03, **more):
    """A tridiagonal Toeplitz matrix with the bands b, a and c has the eigenvalues a + 2√(bc) cos(jπ/(n + 1))."""
    scale = (size / 5) ** 2
    bands = [-scale * skew, 2 * scale, -scale / skew]
    matrix = scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], shape=(size, size))
    spectrum = scale * (2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1)))
    return MatrixProblem(matrix, scipy.sparse.eye_array(size), spectrum, **more)


def small_convection():
    return convection(size=20, skew=1.2)


def rational_convection():
    return convection(is_rational=True)


def double_convection():
    """Two chains that are convected opposite ways, so that every value is double."""
    first, second = convection(), convection(skew=0.98)
    matrix = scipy.sparse.block_diag([first.stiffness, second.stiffness])
    return MatrixProblem(matrix, scipy.sparse.eye_array(300), np.tile(first.spectrum, 2))


def complex_rotations():
    """RᵀAR for rotations by imaginary angles is complex symmetric, and far from normal."""
    plain = convection(skew=1)
    rotation = np.array([[np.cosh(0.5), 1j * np.sinh(0.5)], [-1j * np.sinh(0.5), np.cosh(0.5)]])
    rotations = scipy.sparse.block_diag([scipy.sparse.coo_array(rotation)] * 75)
    matrix = rotations.T @ plain.stiffness @ rotations
    return MatrixProblem((matrix + matrix.T) / 2, plain.mass, plain.spectrum)


def ring(phase=1.0, links=150):
    """A chain whose last node is exp(i·phase) times its first. One more node is fixed, and would spoil all."""
    scale = (links / 9) ** 2
    differences = scipy.sparse.eye_array(links, links + 2, k=1) - scipy.sparse.eye_array(links, links + 2)
    spring = scipy.sparse.coo_array(([5.0, 5.0], ([0, links + 1], [links + 1, 0])), shape=(links + 2,) * 2)
    mass = scipy.sparse.diags_array([0.5, *np.ones(links - 1), 0.5, 1])
    factor = np.round([np.exp(1j * phase)], 15)
    ties = Ties(np.array([links]), np.array([0]), factor, factor.conj())
    spectrum = scale * (2 - 2 * np.cos((2 * np.pi * np.arange(links) + phase) / links))
    return MatrixProblem(scale * differences.T @ differences + spring, mass, spectrum, ties, fixed=(links + 1,))


def antiperiodic_ring():
    return ring(np.pi)
