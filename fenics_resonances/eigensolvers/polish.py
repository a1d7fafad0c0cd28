"""Block refinement of approximate eigenpairs, such as those of a lower degree.

Sweeps of residual inverse iteration (Neumaier, 1985), u ← u - F(σ)⁻¹F(λ)u with the shift σ of each
pair's tile, remove the rough part of the error. A Rayleigh-Ritz step between sweeps separates
neighbouring modes. Both use the unconjugated product, so eigenvalues are exact to second order.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.linalg

from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.pairs import Eigenpairs, clusters
from fenics_resonances.eigensolvers.tiles import Tile, nearest_tile
from fenics_resonances.parallel import total

MAX_SWEEPS = 6
GROUP, HALO = 60, 20


def _groups(values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Runs of values along the real axis, cut at wide gaps, each with its neighbours on both sides."""
    order = np.argsort(values.real)
    start = 0
    while start < len(order):
        stop = len(order)
        if stop - start > GROUP + 2 * HALO:
            stop = start + GROUP + int(np.diff(values.real[order[start + GROUP - 1 :][:HALO]]).argmax())
        yield order[start:stop], np.concatenate([order[max(start - HALO, 0) : start], order[stop : stop + HALO]])
        start = stop


def _ritz_pairs(operator: Operator, values: np.ndarray, projected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """New values, and coefficients that give vectors with uᵀF'u = 1, from the matrices UᵀB_mU.

    Entry (i, j) of UᵀF(z)U is replaced by its chord through λ_i and λ_j. That makes a symmetric
    linear pencil whose column j is exact at λ_j.
    """
    slopes = sum(f.slope(values[:, None], values) * part for f, part in zip(operator.functions, projected))
    residuals = sum(f(values) * part for f, part in zip(operator.functions, projected))
    new, mixing = np.linalg.eig(np.diag(values) - np.linalg.solve(slopes, residuals))
    norms = mixing.T @ slopes @ mixing
    scale = 1 / np.sqrt(np.diag(norms))
    mixing, norms = mixing * scale, norms * scale * scale[:, None]
    for same in clusters(new, 1e-8):
        if len(same) > 1:
            mixing[:, same] = mixing[:, same] @ np.linalg.inv(scipy.linalg.sqrtm(norms[np.ix_(same, same)]))
    return new, mixing


def _rayleigh_ritz(operator: Operator, pairs: Eigenpairs) -> tuple[Eigenpairs, np.ndarray]:
    """Normalised Ritz pairs, which inherit the errors of the pairs they come from, and their residuals."""
    products = operator.products(pairs.vectors)
    values, errors = np.empty_like(pairs.values), np.empty_like(pairs.errors)
    vectors, residuals = np.empty_like(products[0]), np.empty_like(products[0])
    for own, halo in _groups(pairs.values):
        group = np.concatenate([own, halo])
        basis, images = pairs.vectors[:, group], [product[:, group] for product in products]
        projected = total(operator.comm, np.array([basis.T @ image for image in images]))
        new, mixing = operator.comm.bcast(_ritz_pairs(operator, pairs.values[group], projected))
        share = abs(mixing) ** 2 / (abs(mixing) ** 2).sum(axis=0)
        chosen = np.argsort(-share[: len(own)].sum(axis=0), kind="stable")[: len(own)]
        new, mixing = new[chosen], mixing[:, chosen]
        values[own], vectors[:, own] = new, basis @ mixing
        errors[own] = pairs.errors[group] @ share[:, chosen]
        residuals[:, own] = sum(image @ (mixing * f(new)) for f, image in zip(operator.functions, images))
    return Eigenpairs(values, vectors, errors), residuals


def normalise(operator: Operator, pairs: Eigenpairs) -> Eigenpairs:
    """Converged pairs with uᵀF'(λ)u = 1, and orthogonal in that product where λ is multiple. Collective."""
    return _rayleigh_ritz(operator, pairs)[0] if len(pairs) else pairs


def polish(inverses: Factorisations, tiles: Sequence[Tile], pairs: Eigenpairs, accuracy: float) -> Eigenpairs:
    """Refine pairs until those in the tiles are within `accuracy`, or stop improving. Collective.

    The vectors come back with uᵀF'(λ)u = 1. The errors are three times the last correction, uᵀF F(σ)⁻¹F u.
    """
    operator = inverses.operator
    if not len(pairs):
        return pairs
    pairs, residuals = _rayleigh_ritz(operator, pairs)
    before = np.inf
    for _ in range(MAX_SWEEPS):
        owner = nearest_tile(tiles, pairs.values)
        for number in np.unique(owner):
            own = owner == number
            correction = inverses.at(tiles[number].shift).solve(residuals[:, own])
            pairs.vectors[:, own] -= correction
            pairs.errors[own] = 3 * abs(total(operator.comm, np.einsum("ij,ij->j", residuals[:, own], correction)))
        pairs.errors[:] /= abs(pairs.values)
        pairs, residuals = _rayleigh_ritz(operator, pairs)
        needed = np.any([tile.box.contains(pairs.values) for tile in tiles], axis=0)
        excess = np.log(np.maximum(pairs.errors[needed] / accuracy, 1)).sum()
        if excess == 0 or excess > 0.9 * before:
            break
        before = excess
    return pairs
