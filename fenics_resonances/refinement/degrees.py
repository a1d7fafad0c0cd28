"""p-refinement: the degrees that are tried on one mesh."""

from collections.abc import Callable, Sequence

import numpy as np

from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.level import Level, Levels
from fenics_resonances.sorting.indicator import sampled_residuals

# Judges a level against another degree.
Assess = Callable[[Level, Level], Assessment]


def at_fixed_degree(levels: Levels, degrees: Sequence[int], threshold: float, assess: Assess) -> Assessment:
    """The first of two degrees, judged against the second. Collective."""
    with levels.at_degree(degrees[0]) as solver:
        solver.search()
        level = solver.complete()
    passing = np.zeros(len(level.omega), bool)
    if len(level.omega):
        # Modes that fail the test have nothing to converge to, and would disturb their neighbours.
        with levels.progress.stage("sorting"):
            tested = sampled_residuals(levels.scatterer, level.space, levels.truncation, level.omega, level.fields)
        passing = np.isnan(tested.indicators) | (tested.indicators <= threshold)
    with levels.at_degree(degrees[1]) as solver:
        result = assess(level, solver.follow(level, passing))
        # Polishing can lose a true mode, and a list that looks good may lack one that the degree has moved away.
        looks_lost = any(e.unstable and e.passes_indicator(threshold) and not e.mesh_bound for e in result.evidence)
        if looks_lost or (result.meets_promise() and not result.is_settled()):
            result = assess(level, solver.complete())
    return result


def raise_degree(levels: Levels, degrees: Sequence[int], assess: Assess) -> Assessment:
    """The first degree that meets the promise and resolves Q, or the last. The first only locates modes. Collective."""
    with levels.at_degree(degrees[0]) as solver:
        lower = solver.locate()
    sufficient = None
    for degree in degrees[1:]:
        with levels.at_degree(degree) as solver:
            result = assess(solver.follow(lower), lower)
            # With a weak truncation the list stays unconfirmed, and the check would only find more of its own modes.
            if not (result.inherits_completeness() or levels.truncation.weaknesses):
                result = assess(solver.complete(), lower)
        with levels.progress.stage("sorting"):
            if result.meets_promise():
                sufficient = result
                if result.resolves_q():
                    break
        lower = result.level
    return sufficient or result
