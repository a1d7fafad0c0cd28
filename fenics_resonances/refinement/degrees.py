"""p-refinement: the degrees that are tried for one sector on one mesh.

Teams that share a sector's tiles repeat these steps, so each choice between collective steps is `agreed`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenics_resonances.complex_plane.matching import distances
from fenics_resonances.refinement.assessment import Assessment, assess
from fenics_resonances.refinement.criteria import Criteria
from fenics_resonances.refinement.decay import measure_decay, resolves_q
from fenics_resonances.refinement.level import Level
from fenics_resonances.refinement.level_solver import LevelSolver
from fenics_resonances.refinement.levels import Levels
from fenics_resonances.refinement.screening import HARDLY_MOVED, Screening, screen, screen_again
from fenics_resonances.sorting.indicator import sampled_residuals


def _pass_indicator(criteria: Criteria, level: Level) -> np.ndarray:
    """Which modes pass the indicator, or can't be tested by it. Collective."""
    if not len(level.omega):
        return np.zeros(0, bool)
    residuals = sampled_residuals(criteria.scatterer, level.space, criteria.truncation, level.omega, level.fields)
    indicators = residuals.indicators
    return np.isnan(indicators) | (indicators <= criteria.threshold)


def _other_degree_needs_check(result: Assessment) -> bool:
    """Polishing can lose a true mode, and a list that looks good may lack one that the degree has moved away."""
    for evidence in result.evidence:
        looks_true = evidence.passes_indicator(result.criteria.threshold)
        if looks_true and evidence.unstable and not evidence.mesh_bound:
            return True
    return result.meets_promise and not result.has_hardly_moved


def at_fixed_degree(levels: Levels, degree: int, compared_with: int) -> Assessment:
    """The modes at the user's degree, judged against a higher one. Collective.

    Args:
        degree: The user's.
        compared_with: The higher one.
    """
    stage = levels.progress.stage
    with levels.at_degree(degree) as solver:
        solver.search()
        solver.complete()
        level = solver.measure()
    with stage("sorting"):
        # Modes that fail the test have nothing to converge to, and would disturb their neighbours.
        passing = _pass_indicator(levels.criteria, level)
    with levels.at_degree(compared_with) as solver:
        solver.follow(level, passing)
        other = solver.measure()
        with stage("sorting"):
            result = assess(screen(levels.criteria, level, other))
        if not levels.team.agreed(_other_degree_needs_check(result)):
            return result
        solver.complete()
        other = solver.measure()
    with stage("sorting"):
        return assess(screen_again(result, level, other))


def first_degree(levels: Levels, degree: int, start: Level | None = None, expected: np.ndarray | None = None) -> Level:
    """The modes with which a sequence of degrees begins. Collective.

    If the degree holds the window's waves, they may be shown complete. With no mode but the mesh's, that settles the
    sector.

    Args:
        degree: The first.
        start: The modes of a coarser mesh at that degree, which take the place of a search.
        expected: The eigenvalues at a nearby Bloch vector, which show where to search.
    """
    criteria = levels.criteria
    is_sound = not criteria.truncation.deficiencies
    may_check = is_sound and criteria.sampling.holds_all(degree)
    with levels.at_degree(degree) as solver:
        if start is not None:
            solver.follow(start)
        elif expected is None:
            solver.locate(may_check)
        elif may_check:
            solver.settle_near(expected)
        else:
            solver.locate_near(expected)
        if may_check and not solver.is_checked and _is_worth_checking_early(levels, solver):
            solver.complete()
        return solver.measure()


def _is_worth_checking_early(levels: Levels, solver: LevelSolver) -> bool:
    """The check costs far less here than at the next degree, which inherits it if no mode moves. Collective."""
    if solver.has_dear_factors:
        return True
    return levels.team.agreed(solver.measure().has_only_mesh_modes)


def _inherits_completeness(criteria: Criteria, lower: Level, omega: np.ndarray) -> bool:
    """Whether a lower degree was shown complete, and each of its modes is among `omega` and has hardly moved."""
    if not lower.is_shown_complete:
        return False
    must_stay = criteria.search.holds(lower.omega, np.inf)
    if not lower.locality.hides_smooth_field:
        # Modes of the mesh have no counterparts, and a search would only find this degree's own.
        must_stay &= ~lower.locality.mesh_bound
    moved = distances(lower.omega, omega)[must_stay]
    return bool((moved < max(criteria.tolerance, HARDLY_MOVED)).all())


def _needs_check(levels: Levels, lower: Level, omega: np.ndarray) -> bool:
    """Whether the eigenvalues that were polished from a lower degree must be shown complete. Collective."""
    if levels.criteria.truncation.deficiencies:
        # The list stays unconfirmed, and the check would only find more of the truncation's own modes.
        return False
    return not levels.team.agreed(_inherits_completeness(levels.criteria, lower, omega))


def _next_degree(
    levels: Levels, degree: int, lower: Level, earlier: np.ndarray | None, may_leave_to_cuts: bool
) -> tuple[Screening, bool]:
    """A lower degree's modes at a higher one, and whether the rest is left to cuts at the edges. Collective."""
    agreed = levels.team.agreed
    stage = levels.progress.stage
    unchecked: Screening | None = None
    with levels.at_degree(degree) as solver:
        solver.follow(lower)
        if may_leave_to_cuts:
            level = solver.measure()
            with stage("sorting"):
                unchecked = screen(levels.criteria, level, lower, earlier)
                if agreed(bool(unchecked.are_slowed_by_edges.any())):
                    unchecked = assess(unchecked)
                    if agreed(unchecked.is_held_back_by_edges):
                        # This mesh won't be the last, so nothing need be shown complete on it.
                        return unchecked, True
        if _needs_check(levels, lower, solver.omega):
            solver.complete()
        level = solver.measure()
    with stage("sorting"):
        if unchecked is None:
            return screen(levels.criteria, level, lower, earlier), False
        return screen_again(unchecked, level, lower), False


def raise_degree(levels: Levels, lower: Level, degrees: Sequence[int], prefers_cuts: bool = False) -> Assessment:
    """Raise the degree until the list meets the promise and resolves Q. Collective.

    Args:
        lower: The level to go on from.
        degrees: The sequence of degrees. Those above that level's are tried.
        prefers_cuts: Whether to stop where an edge keeps the next degree from meeting the tolerance.

    Returns:
        The last degree that met the promise, or if none did, the last that was tried.
    """
    agreed = levels.team.agreed
    sufficient: Assessment | None = None
    earlier = None
    for degree in degrees:
        if degree <= lower.degree:
            continue
        may_leave_to_cuts = prefers_cuts and sufficient is None
        latest, is_left_to_cuts = _next_degree(levels, degree, lower, earlier, may_leave_to_cuts)
        if is_left_to_cuts:
            break
        earlier = lower.omega
        lower = latest.level
        if agreed(latest.falls_short):
            continue
        with levels.progress.stage("sorting"):
            latest = assess(latest)
            if not agreed(latest.meets_promise):
                continue
            decay = measure_decay(latest)
        sufficient = replace(latest, decay=decay)
        if agreed(resolves_q(latest, decay)):
            break
    if sufficient is not None:
        return sufficient
    with levels.progress.stage("sorting"):
        return assess(latest)
