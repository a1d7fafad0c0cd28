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

MAX_SWEEPS = 5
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
    values, errors = np.empty_like(pairs.values), np.empty_like(pairs.errors)
    # One vector in each row here, so that a group of them is contiguous.
    vectors, residuals = (np.empty(pairs.vectors.shape[::-1], complex) for _ in range(2))
    for own, halo in _groups(pairs.values):
        group = np.concatenate([own, halo])
        basis = pairs.vectors.T[group]
        images = operator.products(basis.T)
        projected = total(operator.comm, np.array([basis[:, rows] @ image for rows, image in images]))
        new, mixing = operator.comm.bcast(_ritz_pairs(operator, pairs.values[group], projected))
        share = abs(mixing) ** 2 / (abs(mixing) ** 2).sum(axis=0)
        chosen = np.argsort(-share[: len(own)].sum(axis=0), kind="stable")[: len(own)]
        new, mixing = new[chosen], mixing[:, chosen]
        values[own], vectors[own], errors[own] = new, mixing.T @ basis, pairs.errors[group] @ share[:, chosen]
        basis[: len(own)] = 0
        for f, (rows, image) in zip(operator.functions, images):
            basis[: len(own), rows] += (mixing * f(new)).T @ image.T
        residuals[own] = basis[: len(own)]
    return Eigenpairs(values, vectors.T, errors), residuals.T


def normalise(operator: Operator, pairs: Eigenpairs) -> Eigenpairs:
    """Converged pairs with uᵀF'(λ)u = 1, and orthogonal in that product where λ is multiple. Collective."""
    return _rayleigh_ritz(operator, pairs)[0] if len(pairs) else pairs


def _close_shifts(values: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """A shift within `reach` of each value, shared by as many as can."""
    shifts = np.full(len(values), np.nan, complex)
    for i, value in enumerate(values):
        if np.isnan(shifts[i]):
            shifts[np.isnan(shifts) & (abs(values - value) <= reach)] = value + 0.1j * reach[i]
    return shifts


def polish(inverses: Factorisations, tiles: Sequence[Tile], pairs: Eigenpairs, accuracy: float) -> Eigenpairs:
    """Refine pairs until those in the tiles are within `accuracy`, or the sweeps run out. Collective.

    A pair converges slowly, or not at all, if an eigenvalue outside the tiles is as near to its shift.
    So those that remain after two sweeps get ever closer shifts. The vectors come back with uᵀF'(λ)u = 1,
    and each error is three times the last correction of the value.
    """
    operator = inverses.operator
    for sweep in range(MAX_SWEEPS):
        pairs, residuals = _rayleigh_ritz(operator, pairs)
        values, owners = pairs.values, [tiles[number] for number in nearest_tile(tiles, pairs.values)]
        needed = np.array([tile.box.grown(0.03 * tile.box.radius).contains(z) for tile, z in zip(owners, values)])
        active = np.flatnonzero(needed | (pairs.errors > accuracy) if sweep < 2 else needed & (pairs.errors > accuracy))
        shifts = np.array([owners[i].shift for i in active])
        if sweep >= 2:
            shifts = _close_shifts(values[active], np.array([owners[i].box.radius for i in active]) / 3 ** (sweep - 1))
        for shift in np.unique(shifts):
            own = active[shifts == shift]
            correction = inverses.at(complex(shift), keep=sweep < 2).solve(residuals[:, own])
            change = total(operator.comm, np.einsum("ij,ij->j", residuals[:, own], correction))
            pairs.vectors[:, own] -= correction
            pairs.errors[own] = 3 * abs(change / values[own])
            values[own] -= np.where(pairs.errors[own] < 0.01, change, 0)
        if (pairs.errors[needed] <= accuracy).all():
            break
    return pairs
