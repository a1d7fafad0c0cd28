"""A matrix that is distributed by rows multiplies as SciPy's whole one does."""

import pytest
from running import script


@pytest.mark.parametrize("starts", [[0, 30], [0, 11, 30], [0, 17, 17, 30]])
def test_products_and_the_diagonal_are_right_even_where_a_rank_has_no_rows(starts):
    script(
        f"""
        import scipy.sparse
        from fenics_resonances.eigensolvers.rows import DistributedRows, LocalPattern

        comm, random = MPI.COMM_WORLD, np.random.default_rng(0)
        whole = scipy.sparse.random_array((30, 30), density=0.4, dtype=complex, format="csr", rng=random)
        own = slice(*{starts}[comm.rank : comm.rank + 2])
        rows = whole[own]
        pattern = LocalPattern(comm, rows.indices, rows.indptr)
        matrix = DistributedRows(pattern, rows.data)
        assert np.array_equal(matrix.diagonal(), whole.diagonal()[own])
        for count in (1, 5):
            block = random.normal(size=(30, count, 2)) @ (1, 1j)
            assert np.allclose(matrix.times(block[own]), (whole @ block)[own], rtol=0, atol=1e-13)
        matrix.destroy()
        pattern.destroy()
        """,
        ranks=len(starts) - 1,
    )
