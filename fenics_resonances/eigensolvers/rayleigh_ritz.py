"""The Rayleigh-Ritz step for a nonlinear operator, which separates neighbouring modes and normalises them.

With the right vectors U and the left ones V of some approximate pairs, entry (i, j) of VᵀF(z)U is replaced by its chord
through λᵢ and λⱼ. That makes a linear pencil, whose column j is exact at λⱼ:

    VᵀF(z)U ≈ R + D (z - Λ),    Rᵢⱼ = vᵢᵀF(λⱼ)uⱼ,    Dᵢⱼ = vᵢᵀ F[λᵢ, λⱼ] uⱼ.

Its eigenvalues are those of Λ - D⁻¹R, and are exact to second order in the vectors' errors.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from fenics_resonances.complex_plane.matching import clusters
from fenics_resonances.eigensolvers.operator import Operator, Product
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import SolverError
from fenics_resonances.parallel import total

# A step costs the square of its pairs, so it takes about so many at once.
GROUP = 60
# So many more on each side help to clean those, and are left as they are.
HALO = 20
# An unfinished pair is polluted mostly by its nearest neighbours, so its step takes only so many of the finished.
NEIGHBOURS = 6
# Ritz values that agree this well are one multiple value.
MULTIPLE = 1e-8


class _Group(NamedTuple):
    """The numbers of the pairs that one step replaces, and of those that it also draws on."""

    own: np.ndarray
    others: np.ndarray


def _runs(values: np.ndarray) -> Iterator[_Group]:
    """Runs of values along the real axis, cut at wide gaps, each with its neighbours on both sides."""
    order = np.argsort(values.real)
    start = 0
    while start < len(order):
        stop = len(order)
        if stop - start > GROUP + 2 * HALO:
            candidates = order[start + GROUP - 1 :][:HALO]
            stop = start + GROUP + int(np.diff(values.real[candidates]).argmax())
        before = order[max(start - HALO, 0) : start]
        after = order[stop : stop + HALO]
        yield _Group(order[start:stop], np.concatenate([before, after]))
        start = stop


def _groups(values: np.ndarray, is_active: np.ndarray) -> Iterator[_Group]:
    """The active pairs of each run, with their neighbours."""
    for run, halo in _runs(values):
        own = run[is_active[run]]
        if not len(own):
            continue
        others = np.concatenate([run[~is_active[run]], halo])
        if not is_active.all():
            distances = abs(values[own, None] - values[others])
            nearest = distances.argsort(axis=1)[:, :NEIGHBOURS]
            others = others[np.unique(nearest)]
        yield _Group(own, others)


def _normalised_alike(values: np.ndarray, mixing: np.ndarray, slopes: np.ndarray) -> Eigenvectors:
    """The eigenvectors C of a symmetric pencil, with CᵀDC = I."""
    norms = mixing.T @ slopes @ mixing
    scale = 1 / np.sqrt(np.diag(norms))
    mixing = mixing * scale
    norms = norms * scale * scale[:, None]
    for same in clusters(values, MULTIPLE):
        if len(same) > 1:
            root = scipy.linalg.sqrtm(norms[np.ix_(same, same)])
            mixing[:, same] = mixing[:, same] @ np.linalg.inv(root)
    return Eigenvectors(mixing)


def _with_left_vectors(values: np.ndarray, mixing: np.ndarray, slopes: np.ndarray) -> Eigenvectors:
    """The eigenvectors C of any pencil, and its left ones E with EᵀDC = I."""
    for same in clusters(values, MULTIPLE):
        # Rounding picks the vectors of a multiple value, and may pick nearly parallel ones.
        mixing[:, same] = np.linalg.qr(mixing[:, same])[0]
    return Eigenvectors(mixing, np.linalg.inv(slopes @ mixing).T)


def _ritz_pairs(operator: Operator, values: np.ndarray, projected: np.ndarray) -> tuple[np.ndarray, Eigenvectors]:
    """The pencil's values, and the coefficients of its vectors by (old pair, new pair), from the matrices VᵀB_mU."""
    slopes = np.zeros(projected.shape[1:], complex)
    residuals = np.zeros_like(slopes)
    for term, matrix in zip(operator.terms, projected):
        slopes += term.function.slope(values[:, None], values) * matrix
        residuals += term.function(values) * matrix
    new_values, mixing = np.linalg.eig(np.diag(values) - np.linalg.solve(slopes, residuals))
    normalised = _normalised_alike if operator.is_symmetric else _with_left_vectors
    return new_values, normalised(new_values, mixing, slopes)


def _combined(block: np.ndarray, mixing: np.ndarray) -> np.ndarray:
    """block @ mixing, with each column contiguous."""
    return (mixing.T @ block.T).T


def _residuals(rows: int, products: list[Product], values: np.ndarray, mixing: np.ndarray) -> np.ndarray:
    """F(λⱼ) U cⱼ = Σ f(λⱼ) (BU) cⱼ, from the products BU."""
    residuals = np.zeros((rows, len(values)), complex, order="F")
    for product in products:
        residuals[product.rows] += _combined(product.entries, mixing * product.function(values))
    return residuals


def _balancing_factors(operator: Operator, right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """The norm fixes only the product of v and u. With these factors a, au and v/a are equally long."""
    of_right = total(operator.comm, (abs(right) ** 2).sum(axis=0))
    of_left = total(operator.comm, (abs(left) ** 2).sum(axis=0))
    return (of_left / of_right) ** 0.25


def _step(operator: Operator, basis: Eigenpairs, count: int) -> tuple[Eigenpairs, Eigenvectors]:
    """The Ritz pairs that have most of the first so many pairs of a basis, and their residuals."""
    old = basis.vectors
    products = operator.products(old.right)
    projected = np.array([old.left[product.rows].T @ product.entries for product in products])
    projected = total(operator.comm, projected)
    # Rank 0 decides, so that rounding can't give the ranks different orders or phases.
    values, mixing = operator.comm.bcast(_ritz_pairs(operator, basis.values, projected))

    shares = abs(mixing.right) ** 2
    shares /= shares.sum(axis=0)
    chosen = np.argsort(-shares[:count].sum(axis=0), kind="stable")[:count]
    values = values[chosen]
    mixing = mixing[chosen]
    errors = basis.errors @ shares[:, chosen]

    right = _combined(old.right, mixing.right)
    of_right = _residuals(operator.rows, products, values, mixing.right)
    if operator.is_symmetric:
        return Eigenpairs(values, Eigenvectors(right), errors), Eigenvectors(of_right)
    left = _combined(old.left, mixing.left)
    factors = _balancing_factors(operator, right, left)
    vectors = Eigenvectors(right * factors, left / factors)
    of_left = operator.transposed.residuals(values, vectors.left)
    return Eigenpairs(values, vectors, errors), Eigenvectors(of_right * factors, of_left)


def rayleigh_ritz(operator: Operator, pairs: Eigenpairs, is_active: np.ndarray) -> Eigenvectors:
    """Replace some pairs by Ritz pairs with vᵀF'(λ)u = 1, which inherit their errors. Collective.

    Args:
        pairs: They are changed in place.
        is_active: Which of them to replace.

    Returns:
        The residuals F(λ)u and F(λ)ᵀv. Only the columns of the active pairs are filled.
    """
    if len(pairs) and pairs.vectors.are_symmetric != operator.is_symmetric:
        raise SolverError("eigenpairs must have distinct left vectors exactly if their operator isn't symmetric")
    has_several_groups = len(pairs) > GROUP + 2 * HALO
    start = pairs.copy() if has_several_groups else pairs
    residuals = pairs.vectors.mapped(lambda block: np.empty(block.shape, complex, order="F"))
    for own, others in _groups(start.values, is_active):
        basis = start[np.concatenate([own, others])]
        pairs[own], residuals[own] = _step(operator, basis, len(own))
    return residuals


def normalise(operator: Operator, pairs: Eigenpairs) -> Eigenpairs:
    """Converged pairs with vᵀF'(λ)u = 1, and orthogonal in that product where λ is multiple. Collective."""
    pairs = pairs.copy()
    rayleigh_ritz(operator, pairs, np.ones(len(pairs), bool))
    return pairs
