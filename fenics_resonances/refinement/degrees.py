"""p-refinement: the degrees that are tried on one mesh."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from fenics_resonances.estimates.sampling import Sampling
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.level import Level, Levels
from fenics_resonances.sorting.indicator import sampled_residuals


class Assess(Protocol):
    def __call__(self, level: Level, other: Level, earlier: np.ndarray | None = None) -> Assessment:
        """Judge a level against another degree, and the eigenvalues of the one before that."""


def at_fixed_degree(levels: Levels, degrees: Sequence[int], threshold: float, assess: Assess) -> Assessment:
    """The first of two degrees, judged against the second. Collective."""
    shared = levels.discretisations
    with levels.at_degree(degrees[0]) as solver:
        solver.search()
        level = solver.complete()
    passing = np.zeros(len(level.omega), bool)
    if len(level.omega):
        # Modes that fail the test have nothing to converge to, and would disturb their neighbours.
        with levels.progress.stage("sorting"):
            tested = sampled_residuals(shared.scatterer, level.space, shared.truncation, level.omega, level.fields)
        passing = np.isnan(tested.indicators) | (tested.indicators <= threshold)
    with levels.at_degree(degrees[1]) as solver:
        result = assess(level, solver.follow(level, passing))
        # Polishing can lose a true mode, and a list that looks good may lack one that the degree has moved away.
        looks_lost = any(e.unstable and e.passes_indicator(threshold) and not e.mesh_bound for e in result.evidence)
        if levels.team.agreed(looks_lost or (result.meets_promise() and not result.is_settled())):
            result = assess(level, solver.complete())
    return result


def first_degree(levels: Levels, degrees: Sequence[int], sampling: Sampling, start: Level | None = None) -> Level:
    """The modes at the lowest degree, or at that of a coarser mesh's. Collective.

    If it holds the window's waves, it may be shown complete. With no mode but the mesh's, that settles the sector.
    """
    may_check = sampling.holds_all(start.space.degree if start else degrees[0])
    may_check &= not levels.discretisations.truncation.deficiencies
    with levels.at_degree(start.space.degree if start else degrees[0]) as solver:
        level = solver.follow(start) if start else solver.locate(may_check)
        # The check costs far less here than at the next degree, which inherits it if no mode moves.
        if (
            may_check
            and not level.checked
            and (solver.has_dear_factors or levels.team.agreed(level.has_only_mesh_modes))
        ):
            level = solver.complete()
    return level


def raise_degree(
    levels: Levels, lower: Level, degrees: Sequence[int], assess: Assess, prefers_cuts: bool = False
) -> Assessment:
    """From a level on, the first of the higher degrees that meets the promise and resolves Q, or the last. Collective.

    Args:
        prefers_cuts: Whether to stop where an edge keeps the next degree from meeting the tolerance.
    """
    agreed, is_weak = levels.team.agreed, bool(levels.discretisations.truncation.deficiencies)
    sufficient = earlier = None
    for degree in [degree for degree in degrees if degree > lower.space.degree]:
        with levels.at_degree(degree) as solver:
            result = assess(solver.follow(lower), lower, earlier)
            # This mesh won't be the last, so nothing need be shown complete on it.
            if prefers_cuts and not sufficient and agreed(result.is_held_back_by_edges()):
                return result
            # With a weak truncation the list stays unconfirmed, and the check would only find more of its own modes.
            if not agreed(result.inherits_completeness() or is_weak):
                result = assess(solver.complete(), lower, earlier)
        with levels.progress.stage("sorting"):
            if agreed(result.meets_promise()):
                sufficient = result
                if agreed(result.resolves_q()):
                    break
        earlier, lower = lower.omega, result.level
    return sufficient or result
