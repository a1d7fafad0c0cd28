"""In words, the ways in which a result still falls short when refinement has stopped."""

from functools import partial

import numpy as np

from fenics_resonances.problem.settings import Settings
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.outcome import Outcome, gather_from_sectors
from fenics_resonances.refinement.shortfalls import continuous_spectrum, describe_places

# A source of error is named as a cause if it alone takes more than this share of the tolerance.
SHARE_OF_A_CAUSE = 0.5
# The cause and the fix where the solver's own mesh can't hold a corner.
SINGULAR_CORNER = (
    "a corner is so singular that even the smallest cells may have moved resonances out of the window; round it with "
    "corner_radius, or leave a gap between any shapes that touch there"
)
# The cause and the fix where the quadrature misses part of a graded material.
NARROW_FEATURE = "a graded material has a feature that is too narrow for the cells; give that a shape of its own"


def _advice_for_fixed_mesh(settings: Settings) -> str:
    advice = "lower solver.mesh_size or leave it out" if settings.mesh_size else "refine it"
    if settings.degree:
        advice += ", or raise solver.degree"
    return advice


def _what_fixed_mesh_misses(result: Assessment) -> str:
    """The words that follow "the mesh is too coarse"."""
    sampling = result.criteria.sampling
    structure = result.criteria.search.waves.structure
    degree = result.level.degree
    if not sampling.holds_waves(degree):
        present = structure.frame.length * sampling.size
        needed = structure.frame.length * sampling.size_needed(degree)
        name = structure.media[sampling.region].name
        return (
            f"for the window's waves, so resonances may be missing. Its cells in {name} are up to "
            f"{present:.3g} across, and must be under {needed:.3g}"
        )
    if not sampling.holds_plasmons(degree):
        return "for the plasmons of curved surfaces, films and gaps, so resonances may be missing"
    where = "on the curves" if sampling.holds_corners(degree) else "at the corners"
    return f"{where}, and may have moved resonances out of the window"


def _coarse_mesh(result: Assessment, settings: Settings) -> list[str]:
    """What a mesh needs to show the window's resonances at all."""
    sampling = result.criteria.sampling
    degree = result.level.degree
    if not sampling.holds_materials(degree):
        return [f"completeness not reached: {NARROW_FEATURE}"]
    if not sampling.is_fixed:
        # A continuous spectrum has a shortfall of its own.
        if sampling.holds_corners(degree) or len(continuous_spectrum(result.criteria.search)):
            return []
        return [f"completeness not reached: {SINGULAR_CORNER}"]
    if not result.undersampled:
        return []
    missed = _what_fixed_mesh_misses(result)
    advice = _advice_for_fixed_mesh(settings)
    return [f"completeness not reached: at degree {degree}, the mesh is too coarse {missed}; {advice}"]


def _causes_of_errors(result: Assessment, modes: np.ndarray) -> list[str]:
    """What keeps some modes from the tolerance, each cause with its fix."""
    comparison = result.comparison
    large = SHARE_OF_A_CAUSE * result.criteria.tolerance
    causes = []
    if (result.level.boundary_errors[modes] > large).any():
        causes.append("the truncation is too weak: raise solver.harmonics or the PML's strength")
    if (comparison.of_faceting[modes] > large).any():
        causes.append("the mesh's own geometry limits the accuracy: mesh the curves finer, or at a higher order")
    if comparison.of_materials > large:
        causes.append(NARROW_FEATURE)
    if not result.can_improve[modes].all():
        causes.append("a corner is too singular; give it a corner_radius")
    return causes


def _inexact_resonances(result: Assessment, reason: str | None) -> list[str]:
    tolerance = result.criteria.tolerance
    accepted = result.accepted
    inexact = accepted[result.errors[accepted] > tolerance]
    if not len(inexact):
        return []
    causes = _causes_of_errors(result, inexact)
    if reason:
        causes.insert(0, reason)
    worst = result.errors[inexact].max()
    return [
        f"tolerance not reached: {len(inexact)} of {len(accepted)} resonances have an error estimate over "
        f"{tolerance:g}, up to {worst:.1e} ({'; '.join(causes)})"
    ]


def _doubts(result: Assessment) -> list[str]:
    """Where a resonance may be missing from a sector's list, and why."""
    places = partial(describe_places, result.criteria.search.waves.structure)
    level = result.level
    doubts = []
    if len(result.doubtful):
        where = places(level.omega[result.doubtful])
        count = len(result.doubtful)
        doubts.append(f"{count} rejected modes may be, or may hide, poorly resolved resonances, at {where}")
    if len(result.unseen):
        where = places(result.unseen)
        doubts.append(f"a higher degree has modes that this one lacks, at {where}")
    if len(result.borderline):
        where = places(level.omega[result.borderline])
        doubts.append(f"{where} may lie inside the window's edge")
    if level.unproven:
        where = places(np.array([tile.box.center for tile in level.unproven]))
        doubts.append(f"the search may have missed modes near {where}")
    return doubts


def _shortfalls_of_sector(result: Assessment, reason: str | None) -> list[str]:
    found = _inexact_resonances(result, reason)
    for doubt in _doubts(result):
        found.append(f"completeness not reached: {doubt} ({reason})")
    sector = result.criteria.search.symmetry.clause(result.sector)
    return [text + sector for text in found]


def remaining_shortfalls(
    outcome: Outcome, settings: Settings, reason: str | None = None, unconfirmed_mesh: bool = False
) -> list[str]:
    """The shortfalls that refinement has left in an outcome. Collective.

    Args:
        settings: The user's, which decide the advice.
        reason: Why refinement stopped, or None if it had nothing more to give.
        unconfirmed_mesh: Whether a second mesh should have agreed with this one, and none did.
    """
    found = []
    for deficiency in outcome.plan.truncation.deficiencies:
        found.append(f"completeness not reached: {deficiency}")
    for text in gather_from_sectors(outcome, partial(_coarse_mesh, settings=settings)):
        if text not in found:
            found.append(text)
    found += gather_from_sectors(outcome, partial(_shortfalls_of_sector, reason=reason))
    if unconfirmed_mesh:
        found.append(f"completeness not reached: no two meshes agreed on which modes at the metal are true ({reason})")
    return found
