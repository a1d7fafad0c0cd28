"""In words, each way in which a result is not complete, clean and within the tolerance."""

from itertools import chain

import numpy as np

from fenics_resonances.estimates.bands import band_shortfall, points_of_bands
from fenics_resonances.estimates.materials import MaterialErrors
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.survey import Faceting
from fenics_resonances.meshing.tips import shares_round_vertices
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.problem.settings import Settings
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.outcome import Outcome
from fenics_resonances.scaled.corners import LEAST_EXPONENT, SEVERE, corner_exponents
from fenics_resonances.scaled.critical import CUT_OFF
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.tips import are_critical_at_tips

POINT_NAMES = {"pole": "a pole of ε", "zero": "a zero of ε", "plasmon": "ε = minus a neighbour's"}
MOST_PLACES_NAMED = 3
SINGULAR_CORNER = (
    "a corner is so singular that even the smallest cells may have moved resonances out of the window; round it with "
    "corner_radius, or leave a gap between any shapes that touch there"
)
ROUND_CORNERS = "round the corners with corner_radius"
NARROW_FEATURE = "a graded material has a feature that is too narrow for the cells; give that a shape of its own"


def plasmons_beyond_reach(search: SearchRegion) -> list[str]:
    """Those of so high an order that no mesh is made for them."""
    waves, omega, found = search.waves, search.frequencies, []
    for pair, held in waves.plasmon_contrasts(omega).items():
        contrasts = waves.plasmon_contrast(pair, omega)
        if contrasts.max() > held and pair not in waves.layer_faces:
            first, second = (waves.structure.media[region].name for region in sorted(pair))
            found.append(
                f"completeness not reached: near {waves.structure.describe(omega[contrasts.argmax()])}, the "
                f"permittivity of {second} is so nearly minus that of {first} that plasmons up to about the order "
                f"{(contrasts.max() - 1) / 2:.0f} may resonate, and only those up to {(held - 1) / 2:.0f} are sought; "
                "keep the two further apart, or add loss"
            )
    return found


def _samples_at_metals(search: SearchRegion) -> np.ndarray:
    """Of the window, if it has a metal's surface."""
    omega = search.waves.structure.window.box.grid(120, 40).ravel()
    return omega[search.holds(omega)] if search.waves.sign_changes else omega[:0]


def _continuous_spectrum(search: SearchRegion) -> np.ndarray:
    """Samples of the window at which a metal's sharp corner has one."""
    omega = _samples_at_metals(search)
    return omega[corner_exponents(search.waves, omega).min(axis=0, initial=1) < LEAST_EXPONENT]


def _continuum_shortfall(structure: ScaledStructure, place: str, samples: np.ndarray, advice: str) -> list[str]:
    if not len(samples):
        return []
    first, last = (structure.describe(samples[i]) for i in (samples.real.argmin(), samples.real.argmax()))
    return [
        f"completeness not reached: a sharp {place} has a continuous spectrum from about {first} to {last}, near which "
        f"resonances can't be resolved; {advice}"
    ]


def critical_tips(search: SearchRegion, cells: Cells) -> list[str]:
    """The same for the tips of a structure in 3D, which are measured on its mesh."""
    waves, omega = search.waves, _samples_at_metals(search)
    if waves.structure.dimension < 3 or not waves.survey.corners or not len(omega):
        return []
    is_critical = are_critical_at_tips(waves, shares_round_vertices(cells), omega)
    advice = "round the tips: those of a box with corner_radius, and that of a cone by a small ball in its place"
    return _continuum_shortfall(waves.structure, "tip", omega[is_critical], advice)


def inherent_shortfalls(search: SearchRegion, faceting: Faceting | None, tolerance: float) -> list[str]:
    """Those that no refinement could remove."""
    structure, found = search.waves.structure, []
    bands = points_of_bands(structure, search.left_out)
    found += [band_shortfall(structure, name, points) for name, points in bands.items()]
    for point in search.left_out:
        # So little is left out round a cut-off that the conclusion only mentions it.
        if point.material in bands or point.kind == CUT_OFF:
            continue
        where = structure.describe(point.frequency)
        cause = f"the layers' own continuum begins at {where}, a resonance of theirs alone"
        if point.kind in POINT_NAMES:
            cause = f"resonances accumulate at {where} ({POINT_NAMES[point.kind]}, {point.material})"
        found.append(
            f"completeness not reached: {cause}, so the square within "
            f"±{point.half_side * structure.frequency:.3g} of it is left out"
        )
    found += plasmons_beyond_reach(search)
    found += _continuum_shortfall(structure, "corner", _continuous_spectrum(search), ROUND_CORNERS)
    window = structure.window.box.scaled(structure.frequency_in("eV"))
    for name, fit in structure.fits.items():
        excess, energy = fit.excess(window.left, window.right)
        if excess > 1:
            found.append(
                f"tolerance not reached: the pole model of {name} misses its data by up to {fit.error:.1%}, far "
                f"beyond their scatter near {energy:.4g} eV; narrow the window, or keep it clear of that energy"
            )
    if faceting and faceting.error > tolerance:
        found.append(
            f"tolerance not reached: the mesh's own geometry limits the accuracy to about {faceting.error:.1e}; "
            "mesh the curves finer, or at a higher order (gmsh.model.mesh.setOrder)"
        )
    return found


def _places(structure: ScaledStructure, omega: np.ndarray) -> str:
    named = ", ".join(map(structure.describe, omega[:MOST_PLACES_NAMED]))
    return f"{named}, ..." if len(omega) > MOST_PLACES_NAMED else named


def _coarse_mesh(result: Assessment, settings: Settings) -> list[str]:
    """What a mesh needs to show the window's resonances at all."""
    sampling, degree = result.sampling, result.level.space.degree
    if not sampling.holds_materials(degree):
        return [f"completeness not reached: {NARROW_FEATURE}"]
    if not sampling.is_fixed:
        # A continuous spectrum has a shortfall of its own.
        is_fine = sampling.holds_corners(degree) or len(_continuous_spectrum(result.search))
        return [] if is_fine else [f"completeness not reached: {SINGULAR_CORNER}"]
    if not result.undersampled:
        return []
    structure = result.search.waves.structure
    lead = f"completeness not reached: at degree {degree}, the mesh is too coarse"
    fixes = ["lower solver.mesh_size or leave it out" if settings.mesh_size else "refine it"]
    fixes += ["raise solver.degree"] if settings.degree else []
    advice = ", or ".join(fixes)
    if not sampling.holds_waves(degree):
        present, needed = (structure.frame.length * size for size in (sampling.size, sampling.size_needed(degree)))
        name = structure.media[sampling.region].name
        return [
            f"{lead} for the window's waves, so resonances may be missing. Its cells in {name} are up to "
            f"{present:.3g} across, and must be under {needed:.3g}; {advice}"
        ]
    if not sampling.holds_plasmons(degree):
        return [f"{lead} for the plasmons of curved surfaces, films and gaps, so resonances may be missing; {advice}"]
    where = "on the curves" if sampling.holds_corners(degree) else "at the corners"
    return [f"{lead} {where}, and may have moved resonances out of the window; {advice}"]


def _inexact_resonances(result: Assessment, reason: str | None) -> list[str]:
    tolerance, accepted, comparison = result.tolerance, result.accepted, result.comparison
    inexact = accepted[result.errors[accepted] > tolerance]
    if not len(inexact):
        return []
    causes = [reason] if reason else []
    if (result.level.boundary_errors[inexact] > tolerance / 2).any():
        causes.append("the truncation is too weak: raise solver.harmonics or the PML's strength")
    if (comparison.of_faceting[inexact] > tolerance / 2).any():
        causes.append("the mesh's own geometry limits the accuracy: mesh the curves finer, or at a higher order")
    if comparison.of_materials > tolerance / 2:
        causes.append(NARROW_FEATURE)
    if (comparison.exponents[inexact] <= SEVERE).any():
        causes.append("a corner is too singular; give it a corner_radius")
    return [
        f"tolerance not reached: {len(inexact)} of {len(accepted)} resonances have an error estimate over "
        f"{tolerance:g}, up to {result.errors[inexact].max():.1e} ({'; '.join(causes)})"
    ]


def _shortfalls_of_sector(result: Assessment, reason: str | None) -> list[str]:
    structure, omega, doubts = result.search.waves.structure, result.level.omega, []
    if len(result.doubtful):
        doubts.append(
            f"{len(result.doubtful)} rejected modes may be, or may hide, poorly resolved resonances, "
            f"at {_places(structure, omega[result.doubtful])}"
        )
    if len(result.unseen):
        doubts.append(f"a higher degree has modes that this one lacks, at {_places(structure, result.unseen)}")
    if len(result.borderline):
        doubts.append(f"{_places(structure, omega[result.borderline])} may lie inside the window's edge")
    if result.level.unproven:
        centers = np.array([tile.box.center for tile in result.level.unproven])
        doubts.append(f"the search may have missed modes near {_places(structure, centers)}")
    found = _inexact_resonances(result, reason) + [f"completeness not reached: {doubt} ({reason})" for doubt in doubts]
    where = result.search.symmetry.clause(result.sector)
    return [text + where for text in found]


def remaining_shortfalls(
    outcome: Outcome, settings: Settings, reason: str | None = None, unconfirmed_mesh: bool = False
) -> list[str]:
    """Those that refinement left. `reason` is why it stopped, unless it had nothing more to give."""
    found = [f"completeness not reached: {text}" for text in outcome.plan.truncation.deficiencies]
    found += dict.fromkeys(chain(*outcome.each(lambda part: _coarse_mesh(part, settings))))
    found += chain(*outcome.each(lambda part: _shortfalls_of_sector(part, reason)))
    if unconfirmed_mesh:
        found.append(f"completeness not reached: no two meshes agreed on which modes at the metal are true ({reason})")
    return found


def material_shortfalls(
    structure: ScaledStructure, omega: np.ndarray, errors: MaterialErrors, accepted: np.ndarray
) -> list[str]:
    """Of the resonances that optical data don't pin down. `accepted` marks the resonances among the modes."""
    found = []
    if len(doubtful := omega[errors.doubtful_q & accepted]):
        found.append(
            "tolerance not reached: a pole model doesn't follow the weak loss of its data, which leaves Q in doubt at "
            f"{_places(structure, doubtful)}; narrow the window round those, and keep it clear of the absorption edge"
        )
    if len(deep := omega[errors.undetermined & accepted]):
        found.append(
            "completeness not reached: near a line or an edge, the optical data don't determine ε as far below the "
            f"real axis as {_places(structure, deep)}, so those may be modes of the model alone; use a shallower window"
        )
    return found
