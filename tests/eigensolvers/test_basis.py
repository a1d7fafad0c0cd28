from mpi4py import MPI

import numpy as np

from fenics_resonances.eigensolvers.basis import GROWTH, OrthonormalBasis


def test_a_basis_that_outgrows_its_room_still_gives_a_qr_factorisation():
    count = 3 * GROWTH
    vectors = np.random.default_rng(0).normal(size=(count, 400)).view(complex)
    basis = OrthonormalBasis(MPI.COMM_SELF, 200, expected=1)
    columns = []
    for x in vectors:
        coefficients = basis.append(x)
        columns.append(basis.last)
        np.testing.assert_allclose(coefficients @ columns, x, atol=1e-12)
    basis.destroy()
    np.testing.assert_allclose(np.conj(columns) @ np.transpose(columns), np.eye(count), atol=1e-13)
