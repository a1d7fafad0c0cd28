"""Block refinement of approximate eigenpairs, such as those of a lower degree.

Sweeps of residual inverse iteration (Neumaier, 1985) remove the rough part of the error:

    u ← u - F(σ)⁻¹F(λ)u,    λ ← λ + (F(λ)ᵀv)ᵀ F(σ)⁻¹ F(λ)u,

and the same for v with the transposes. The shift σ is that of each pair's tile. A Rayleigh-Ritz step before each
sweep separates neighbouring modes.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fenics_resonances.complex_plane.tiles import Tile, nearest_tile
from fenics_resonances.eigensolvers.factorisation import Factorisation, Factorisations
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigensolvers.rayleigh_ritz import rayleigh_ritz
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.parallel import total

# From eigenvalues to the relative accuracy that each needs.
Goal = Callable[[np.ndarray], np.ndarray]

MAX_SWEEPS = 6
# So many sweeps use the tiles' own shifts, whose factors are there already.
SWEEPS_AT_TILES = 2
# A pair with this error after two sweeps isn't near any eigenpair.
DIVERGENCE_THRESHOLD = 0.03
# With each later sweep, the shifts come this many times closer.
CLOSER = 4
# A shift lies this share of its reach above the value that it is made for, so that F(σ) isn't singular.
OFF_THE_VALUE = 0.1
# A pair with an error below this is so good that its shift may at once come as close as its goal needs.
FINE_REGIME = 1e-8
# That is no closer than this share of the tile's radius.
CLOSEST = 1e-2
# It then gets up to so many more steps there, as a step costs far less than a new shift.
FINISHING_STEPS = 4
# An error is taken as this multiple of the last correction.
SAFETY = 3
# The second sweep from a tile's shift is applied only if it lowers the error to this share; else it would do harm.
LEAST_GAIN = 0.2
# The first-order correction of a value is trusted below this error.
LINEAR_REGIME = 0.01
# Pairs within this share of a tile's radius from it must converge, as a higher degree may move them in.
NEEDED_MARGIN = 0.03
# Modes within this multiple of an unfinished one's error can only be separated together with it.
ERRORS_APART = 10
# None is further from it than this, relatively.
FARTHEST_PARTNER = 1e-2


def _closer_shifts(pairs: Eigenpairs, radii: np.ndarray, accuracy: np.ndarray, sweep: int) -> np.ndarray:
    """A shift near each value, shared by as many as can. The error falls with the square of its distance."""
    share = np.full(len(pairs), CLOSER ** -(sweep + 1.0 - SWEEPS_AT_TILES))
    needed = np.sqrt(accuracy / np.maximum(pairs.errors, accuracy))
    share = np.where(pairs.errors < FINE_REGIME, np.clip(needed, CLOSEST, share), share)
    reach = share * radii

    shifts = np.full(len(pairs), np.nan, complex)
    for worst in np.argsort(-pairs.errors):
        if np.isnan(shifts[worst]):
            value = pairs.values[worst]
            is_served = np.isnan(shifts) & (abs(pairs.values - value) <= reach)
            shifts[is_served] = value + 1j * OFF_THE_VALUE * reach[worst]
    return shifts


def _correct(
    inverse: Factorisation, pairs: Eigenpairs, own: np.ndarray, residuals: Eigenvectors, is_wary: bool
) -> np.ndarray:
    """Measure the errors of some pairs, and correct them in place. It says which were corrected.

    If it `is_wary`, those are only the ones whose last step gained.
    """
    corrections = residuals.mapped(inverse.solve, inverse.transposed.solve)
    changes = np.einsum("ij,ij->j", residuals.left, corrections.right)
    changes = total(inverse.operator.comm, changes)
    measured = SAFETY * abs(changes / pairs.values[own])
    before = pairs.errors[own]

    helps = measured < LEAST_GAIN * before if is_wary else np.ones(len(own), bool)
    pairs.vectors.subtract(own[helps], corrections[helps])
    pairs.values[own] += np.where(helps & (measured < LINEAR_REGIME), changes, 0)
    # A step at best squares a large error, and a far smaller measure is one that has cancelled by chance.
    least = np.where(pairs.are_measured[own], (before / SAFETY) ** 2, 0)
    pairs.errors[own] = np.maximum(measured, least)
    return helps


def _finish(inverse: Factorisation, pairs: Eigenpairs, own: np.ndarray, accuracy: np.ndarray) -> None:
    """More steps from a close shift, for pairs that are too good to be drawn to a neighbour."""
    for _ in range(FINISHING_STEPS):
        errors = pairs.errors[own]
        own = own[(errors > accuracy[own]) & (errors < FINE_REGIME)]
        if not len(own):
            return
        fine = pairs[own]
        residuals = rayleigh_ritz(inverse.operator, fine, np.ones(len(own), bool))
        pairs[own] = fine
        own = own[_correct(inverse, pairs, own, residuals, is_wary=True)]


def _still_active(pairs: Eigenpairs, owners: Sequence[Tile], accuracy: np.ndarray, sweep: int) -> np.ndarray:
    """Which pairs are unfinished after a sweep, or too close to an unfinished one to be left out."""
    values, errors = pairs.values, pairs.errors
    is_unfinished = errors > accuracy
    for pair, tile in enumerate(owners):
        needed = tile.box.grown(NEEDED_MARGIN * tile.box.radius)
        is_unfinished[pair] &= needed.contains(values[pair])
    if sweep > 0:
        is_unfinished &= errors < DIVERGENCE_THRESHOLD

    gaps = abs(values[:, None] / values[is_unfinished] - 1)
    partner_within = np.minimum(ERRORS_APART * errors[is_unfinished], FARTHEST_PARTNER)
    is_active = (gaps < partner_within).any(axis=1)
    if sweep == 0 and is_active.any():
        # The pairs in the margins get a second sweep too, as they pollute those inside.
        is_active |= errors > accuracy
    return is_active


def _sweep(
    inverses: Factorisations, tiles: Sequence[Tile], pairs: Eigenpairs, is_active: np.ndarray, goal: Goal, sweep: int
) -> np.ndarray:
    """Improve the active pairs in place, and say which are active next."""
    residuals = rayleigh_ritz(inverses.operator, pairs, is_active)
    accuracy = goal(pairs.values)
    owners = [tiles[number] for number in nearest_tile(tiles, pairs.values)]
    shifts = np.array([tile.shift for tile in owners])
    is_close = sweep >= SWEEPS_AT_TILES
    if is_close:
        radii = np.array([tile.box.radius for tile in owners])
        shifts[is_active] = _closer_shifts(pairs[is_active], radii[is_active], accuracy[is_active], sweep)

    for shift in np.unique(shifts[is_active & (pairs.errors > accuracy)]):
        own = np.flatnonzero(is_active & (shifts == shift))
        inverse = inverses.at(complex(shift), keep=not is_close)
        _correct(inverse, pairs, own, residuals[own], is_wary=sweep == 1)
        if is_close:
            _finish(inverse, pairs, own, accuracy)
    return _still_active(pairs, owners, accuracy, sweep)


def polish(
    inverses: Factorisations, tiles: Sequence[Tile], pairs: Eigenpairs, goal: Goal, may_move_shifts: bool = True
) -> Eigenpairs:
    """Refine pairs until those in the tiles meet the goal, or the sweeps run out. Collective.

    A pair converges slowly, or not at all, if an eigenvalue outside the tiles is as near to its shift. So those that
    remain after two sweeps get ever closer shifts.

    Args:
        inverses: Those of the operator whose pairs are wanted.
        tiles: They give the shifts.
        pairs: Approximations that meet the operator's constraint.
        goal: Gives the relative accuracy that each value needs.
        may_move_shifts: Whether closer shifts are worth their factorisations.

    Returns:
        As many pairs, with vᵀF'(λ)u = 1 and with their errors.
    """
    pairs = pairs.copy()
    is_active = np.ones(len(pairs), bool)
    for sweep in range(MAX_SWEEPS if may_move_shifts else SWEEPS_AT_TILES):
        is_active = _sweep(inverses, tiles, pairs, is_active, goal, sweep)
        if not is_active.any():
            break
    return pairs
