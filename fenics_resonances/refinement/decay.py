"""Im ω of each mode: from its eigenvalue, or from the energy balance where a high Q leaves that in doubt."""

import numpy as np

from fenics_resonances.complex_plane.matching import match
from fenics_resonances.estimates.energy_balance import (
    MOST_DECAY,
    RESOLVED_DECAY,
    ROUNDING_FLOOR,
    Balance,
    energy_balance,
    is_shut_in,
)
from fenics_resonances.problem.settings import WHISPERING_ORDER
from fenics_resonances.refinement.assessment import Assessment, Decay
from fenics_resonances.refinement.comparison import SMOOTH_FALL, error_behind
from fenics_resonances.refinement.criteria import Criteria
from fenics_resonances.refinement.level import Level

# No degree is added for the sake of a Q whose relative error is below this.
Q_ACCURACY = 1e-2
# Nor if it is below this multiple of the tolerance's root, since Q is known about as well as a field is.
Q_ERROR_PER_ROOT = 10


def better_of(first: Decay, second: Decay) -> Decay:
    """Of two ways to the same numbers, the one with the smaller error, mode by mode.

    Where they disagree beyond their errors, either may be at fault. The first is kept, and its error is their distance.
    """
    distance = abs(first.values - second.values)
    disagree = distance > first.errors + second.errors
    is_second_better = (second.errors < first.errors) & ~disagree
    values = np.where(is_second_better, second.values, first.values)
    least_errors = np.minimum(first.errors, second.errors)
    return Decay(values, np.where(disagree, distance, least_errors))


def _to_balance(result: Assessment, modes: np.ndarray) -> np.ndarray:
    """Those of some modes whose Q is in doubt, and whose power can all be accounted for. Collective."""
    criteria = result.criteria
    level = result.level
    is_chosen = result.has_q_in_doubt[modes]
    is_chosen &= criteria.scatterer.exterior.far_field.takes_all_power
    if criteria.search.waves.survey.walls:
        # Behind walls there is only absorption, which needs no polishing and no help from the exterior.
        omega = level.omega[modes]
        least_resolved = RESOLVED_DECAY * result.errors[modes] * abs(omega)
        is_in_doubt = abs(omega.imag) < least_resolved
        is_chosen |= is_in_doubt & is_shut_in(level.space, level.fields[:, modes])
    return modes[is_chosen]


def _balance(criteria: Criteria, level: Level, modes: np.ndarray) -> Balance:
    waves = criteria.search.waves
    omega = level.omega[modes]
    return energy_balance(criteria.scatterer, waves, level.space, omega, level.vectors[modes])


def _from_balance(result: Assessment, modes: np.ndarray, partners: np.ndarray) -> Decay:
    """Im ω of some modes by the energy balance, with errors from their partners at the other degree. Collective."""
    level = result.level
    other = result.comparison.other
    balance = _balance(result.criteria, level, modes)
    of_other = _balance(result.criteria, other, partners)
    change = abs(balance.decay - of_other.decay)
    of_degree = error_behind(change, SMOOTH_FALL, level.degree > other.degree)
    of_faceting = result.comparison.of_faceting[modes]
    inherent = (balance.inherent_error + of_faceting) * abs(balance.decay)
    # Facets scatter light that the curve wouldn't, which no comparison of degrees shows.
    shift = of_faceting * abs(level.omega[modes])
    scattered = np.minimum(shift, abs(balance.radiated))
    # A bound state radiates its vector's rounding errors, which two degrees may have alike.
    floor = 0 if level.space.sector.order >= WHISPERING_ORDER else ROUNDING_FLOOR * abs(level.omega[modes])
    noise = np.where(balance.radiated != 0, floor, 0)
    return Decay(balance.decay, of_degree + inherent + scattered + noise)


def measure_decay(result: Assessment) -> Decay:
    """The best Im ω of each of the level's modes, unless the assessment has it already. Collective."""
    if result.decay is not None:
        return result.decay
    omega = result.level.omega
    values = omega.imag.copy()
    errors = result.errors * abs(omega)
    partners = match(omega, result.comparison.other.omega)
    has_partner = partners[result.accepted] >= 0
    modes = _to_balance(result, result.accepted[has_partner])
    if len(modes):
        from_eigenvalues = Decay(values[modes], errors[modes])
        from_balance = _from_balance(result, modes, partners[modes])
        values[modes], errors[modes] = better_of(from_eigenvalues, from_balance)
    return Decay(values, errors)


def resolves_q(result: Assessment, decay: Decay) -> bool:
    """Whether each high Q is known about as well as a field is. At a loose tolerance, a bound will do."""
    wanted = max(Q_ACCURACY, Q_ERROR_PER_ROOT * result.criteria.tolerance**0.5)
    if wanted >= 1:
        return True
    sizes = abs(decay.values[result.accepted])
    is_inexact = decay.errors[result.accepted] > wanted * sizes
    return not (is_inexact & (sizes < MOST_DECAY)).any()


def lie_in_window(result: Assessment, decay: Decay) -> np.ndarray:
    """Which listed modes are in the window, by their best Im ω. A window of high Q can be thinner than the errors."""
    omega = result.level.omega.real + 1j * decay.values
    is_resolved = decay.errors < abs(decay.values)
    is_inside = result.criteria.search.holds(omega, result.slack)
    return (is_inside | ~is_resolved)[result.listed]
