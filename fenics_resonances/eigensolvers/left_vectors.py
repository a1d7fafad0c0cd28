"""The left vectors of an operator that isn't symmetric. They are the right ones of its transpose."""

from dataclasses import replace

import numpy as np

from fenics_resonances.complex_plane.matching import clusters, match
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.pairs import SAME_VALUE, Eigenpairs
from fenics_resonances.eigenvectors import Eigenvectors


def _by_inverse_iteration(inverses: Factorisations, value: complex, seed: tuple[int, ...]) -> np.ndarray:
    """F(λ)⁻ᵀ magnifies the left vector in a random one by one over the error of λ. That takes a factorisation."""
    inverse = inverses.at(value, keep=False).transposed
    vector = inverse.solve(inverse.operator.random_vector(*seed))
    vector /= inverse.operator.norm(vector)
    # The shift may have been nudged off the eigenvalue, which leaves as large an error.
    return vector - inverse.solve(inverse.operator.apply(value, vector))


def with_left_vectors(inverses: Factorisations, pairs: Eigenpairs, of_transpose: Eigenpairs, seed: int) -> Eigenpairs:
    """Converged pairs with a left vector for each. Those of a multiple value aren't yet orthogonal. Collective.

    Args:
        pairs: What a search of the operator has found.
        of_transpose: What the same search of its transpose has found. Either may lack some of the other's values.
        seed: For the random vectors that stand in for those.
    """
    left = np.empty_like(pairs.vectors.right)
    count = len(pairs)
    for same in clusters(np.append(pairs.values, of_transpose.values), SAME_VALUE):
        own = same[same < count]
        partners = same[same >= count] - count
        if len(own) == len(partners):
            nearest = match(pairs.values[own], of_transpose.values[partners])
            left[:, own] = of_transpose.vectors.right[:, partners[nearest]]
            continue
        for pair in own.tolist():
            left[:, pair] = _by_inverse_iteration(inverses, complex(pairs.values[pair]), (seed, pair))
    return replace(pairs, vectors=Eigenvectors(pairs.vectors.right, left))
