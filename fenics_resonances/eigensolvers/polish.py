"""Block refinement of approximate eigenpairs, such as those of a lower degree.

Sweeps of residual inverse iteration (Neumaier, 1985), u ← u - F(σ)⁻¹F(λ)u with the shift σ of each
pair's tile, remove the rough part of the error. A Rayleigh-Ritz step between sweeps separates
neighbouring modes. Both use the unconjugated product, so eigenvalues are exact to second order.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import scipy.linalg

from fenics_resonances.complex_plane.matching import clusters
from fenics_resonances.complex_plane.tiles import Tile, nearest_tile
from fenics_resonances.eigensolvers.factorisation import Factorisation, Factorisations
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.parallel import total

MAX_SWEEPS = 6
# A pair with this error after two sweeps isn't near any eigenpair.
DIVERGENCE_THRESHOLD = 0.03
# A Rayleigh-Ritz step takes about so many pairs at once, with so many neighbours on each side.
GROUP, HALO = 60, 20
# An unfinished pair is polluted mostly by its nearest neighbours, so its step takes only so many of the finished.
NEIGHBOURS = 6
# So many sweeps use the tiles' own shifts. With each later one, the shifts come this many times closer.
SWEEPS_AT_TILES, CLOSER = 2, 4
# A pair with an error below this is so good that its shift may at once come as close as its goal needs, down to this
# share of the tile's radius. It then gets up to so many more steps there, as a step costs far less than a new shift.
FINE_REGIME, CLOSEST, FINISHING_STEPS = 1e-8, 1e-2, 4
# An error is taken as this multiple of the last correction.
SAFETY = 3
# A pair starts with the error 1, which Rayleigh-Ritz steps blur. One above this has never been measured.
UNMEASURED = 0.9
# The second sweep from a tile's shift is applied only if it lowers the error to this share; else it would do harm.
LEAST_GAIN = 0.2
# The first-order correction of a value is trusted below this error.
LINEAR_REGIME = 0.01
# Pairs within this share of a tile's radius from it must converge, as a higher degree may move them in.
NEEDED_MARGIN = 0.03
# Modes within this multiple of an unfinished one's error, up to this distance, can only be separated together.
ERRORS_APART, FARTHEST_PARTNER = 10, 1e-2
# Ritz values that agree this well are one multiple value.
MULTIPLE = 1e-8


def _copied(pairs: Eigenpairs) -> Eigenpairs:
    return Eigenpairs(pairs.values.copy(), np.array(pairs.vectors, order="F"), pairs.errors.copy())


def _groups(values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Runs of values along the real axis, cut at wide gaps, each with its neighbours on both sides."""
    order = np.argsort(values.real)
    start = 0
    while start < len(order):
        stop = len(order)
        if stop - start > GROUP + 2 * HALO:
            stop = start + GROUP + int(np.diff(values.real[order[start + GROUP - 1 :][:HALO]]).argmax())
        yield (order[start:stop], np.concatenate([order[max(start - HALO, 0) : start], order[stop : stop + HALO]]))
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
    for same in clusters(new, MULTIPLE):
        if len(same) > 1:
            mixing[:, same] = mixing[:, same] @ np.linalg.inv(scipy.linalg.sqrtm(norms[np.ix_(same, same)]))
    return new, mixing


def _rayleigh_ritz(operator: Operator, pairs: Eigenpairs, active: np.ndarray) -> np.ndarray:
    """Replace the active pairs by normalised Ritz pairs, which inherit their errors, and give the residuals."""
    start = _copied(pairs) if len(pairs) > GROUP + 2 * HALO else pairs
    residuals = np.empty(pairs.vectors.shape, complex, order="F")
    for run, halo in _groups(start.values):
        own = run[active[run]]
        if not len(own):
            continue
        others = np.concatenate([run[~active[run]], halo])
        if not active.all():
            nearest = abs(start.values[own, None] - start.values[others]).argsort(axis=1)[:, :NEIGHBOURS]
            others = others[np.unique(nearest)]
        group = np.concatenate([own, others])
        basis = start.vectors.T[group]
        images = operator.products(basis.T)
        projected = total(operator.comm, np.array([basis[:, rows] @ image for rows, image in images]))
        new, mixing = operator.comm.bcast(_ritz_pairs(operator, start.values[group], projected))
        share = abs(mixing) ** 2 / (abs(mixing) ** 2).sum(axis=0)
        chosen = np.argsort(-share[: len(own)].sum(axis=0), kind="stable")[: len(own)]
        new, mixing = new[chosen], mixing[:, chosen]
        pairs.errors[own] = start.errors[group] @ share[:, chosen]
        pairs.values[own], pairs.vectors.T[own] = new, mixing.T @ basis
        basis[: len(own)] = 0
        for f, (rows, image) in zip(operator.functions, images):
            basis[: len(own), rows] += (mixing * f(new)).T @ image.T
        residuals.T[own] = basis[: len(own)]
    return residuals


def normalise(operator: Operator, pairs: Eigenpairs) -> Eigenpairs:
    """Converged pairs with uᵀF'(λ)u = 1, and orthogonal in that product where λ is multiple. Collective."""
    pairs = _copied(pairs)
    _rayleigh_ritz(operator, pairs, np.ones(len(pairs), bool))
    return pairs


def _closer_shifts(pairs: Eigenpairs, radii: np.ndarray, accuracy: np.ndarray, sweep: int) -> np.ndarray:
    """A shift near each value, shared by as many as can. The error falls with the square of its distance."""
    share = np.full(len(pairs), CLOSER ** -(sweep + 1.0 - SWEEPS_AT_TILES))
    is_fine = pairs.errors < FINE_REGIME
    share[is_fine] = np.clip(np.sqrt(accuracy / np.maximum(pairs.errors, accuracy)), CLOSEST, share)[is_fine]
    reach, shifts = share * radii, np.full(len(pairs), np.nan, complex)
    for i in np.argsort(-pairs.errors):
        if np.isnan(shifts[i]):
            is_near = abs(pairs.values - pairs.values[i]) <= reach
            shifts[np.isnan(shifts) & is_near] = pairs.values[i] + 0.1j * reach[i]
    return shifts


def _correct(
    inverse: Factorisation, pairs: Eigenpairs, own: np.ndarray, residuals: np.ndarray, wary: bool
) -> np.ndarray:
    """Measure some pairs' errors, and correct them; if `wary`, only those whose last step gained. It says which."""
    correction = inverse.solve(residuals)
    change = total(inverse.operator.comm, np.einsum("ij,ij->j", residuals, correction))
    measured = SAFETY * abs(change / pairs.values[own])
    helps = (measured < LEAST_GAIN * pairs.errors[own]) | (not wary)
    pairs.vectors[:, own] -= np.where(helps, correction, 0)
    pairs.values[own] += np.where(helps & (measured < LINEAR_REGIME), change, 0)
    # A step at best squares a large error, and a far smaller measure is one that has cancelled by chance.
    before = pairs.errors[own]
    pairs.errors[own] = np.where(before < UNMEASURED, np.maximum(measured, (before / SAFETY) ** 2), measured)
    return helps


def _finish(inverse: Factorisation, pairs: Eigenpairs, own: np.ndarray, accuracy: np.ndarray) -> None:
    """More steps from a close shift, for pairs that are too good to be drawn to a neighbour."""
    for _ in range(FINISHING_STEPS):
        own = own[(pairs.errors[own] > accuracy[own]) & (pairs.errors[own] < FINE_REGIME)]
        if len(own):
            fine = pairs[own]
            residuals = _rayleigh_ritz(inverse.operator, fine, np.ones(len(own), bool))
            pairs.values[own], pairs.vectors[:, own], pairs.errors[own] = fine.values, fine.vectors, fine.errors
            own = own[_correct(inverse, pairs, own, residuals, wary=True)]


def _still_active(pairs: Eigenpairs, owners: Sequence[Tile], accuracy: np.ndarray, sweep: int) -> np.ndarray:
    """Which pairs are unfinished after a sweep, or too close to an unfinished one to be left out."""
    values, errors = pairs.values, pairs.errors
    is_needed = np.array(
        [tile.box.grown(NEEDED_MARGIN * tile.box.radius).contains(z) for tile, z in zip(owners, values)]
    )
    has_diverged = (errors >= DIVERGENCE_THRESHOLD) & (sweep > 0)
    unfinished = is_needed & (errors > accuracy) & ~has_diverged
    partner_within = np.minimum(ERRORS_APART * errors[unfinished], FARTHEST_PARTNER)
    active = (abs(values[:, None] / values[unfinished] - 1) < partner_within).any(axis=1)
    if sweep == 0 and active.any():
        # The pairs in the margins get a second sweep too, as they pollute those inside.
        active |= errors > accuracy
    return active


def polish(
    inverses: Factorisations,
    tiles: Sequence[Tile],
    pairs: Eigenpairs,
    goal: float | Callable[[np.ndarray], np.ndarray],
    may_move_shifts: bool = True,
) -> Eigenpairs:
    """Refine pairs until those in the tiles meet the goal, or the sweeps run out. Collective.

    The goal is a relative accuracy, or a function that gives one for each value.

    A pair converges slowly, or not at all, if an eigenvalue outside the tiles is as near to its shift.
    So those that remain after two sweeps get ever closer shifts, if those may move. The vectors come back with
    uᵀF'(λ)u = 1.
    """
    pairs, active = _copied(pairs), np.ones(len(pairs), bool)
    for sweep in range(MAX_SWEEPS if may_move_shifts else SWEEPS_AT_TILES):
        residuals = _rayleigh_ritz(inverses.operator, pairs, active)
        is_close = sweep >= SWEEPS_AT_TILES
        accuracy = goal(pairs.values) if callable(goal) else np.full(len(pairs), goal)
        owners = [tiles[number] for number in nearest_tile(tiles, pairs.values)]
        shifts = np.array([tile.shift for tile in owners])
        radii = np.array([tile.box.radius for tile in owners])
        if is_close:
            shifts[active] = _closer_shifts(pairs[active], radii[active], accuracy[active], sweep)
        for shift in np.unique(shifts[active & (pairs.errors > accuracy)]):
            own = np.flatnonzero(active & (shifts == shift))
            inverse = inverses.at(complex(shift), keep=not is_close)
            _correct(inverse, pairs, own, residuals[:, own], wary=sweep == 1)
            if is_close:
                _finish(inverse, pairs, own, accuracy)
        active = _still_active(pairs, owners, accuracy, sweep)
        if not active.any():
            break
    return pairs
