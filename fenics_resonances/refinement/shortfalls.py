"""In words, the ways in which a result falls short that no refinement could remove. `remaining.py` has the others."""

import numpy as np

from fenics_resonances.estimates.bands import band_shortfall, points_of_bands
from fenics_resonances.estimates.materials import MaterialErrors
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.survey import Faceting
from fenics_resonances.meshing.tips import shares_round_vertices
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.scaled.corners import LEAST_EXPONENT, corner_exponents
from fenics_resonances.scaled.critical import CHAIN, CUT_OFF, CriticalPoint
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.tips import are_critical_at_tips

# The kinds of critical point at which resonances accumulate, in words.
POINT_NAMES = {"pole": "a pole of ε", "zero": "a zero of ε", "plasmon": "ε = minus a neighbour's"}
# A message lists no more frequencies than this.
MOST_PLACES_NAMED = 3
# A continuous spectrum is sought on a grid over the window, with so many points along Re ω and along Im ω.
WINDOW_GRID = (120, 40)
# What removes the continuous spectrum of a corner.
ROUND_CORNERS = "round the corners with corner_radius"
# What removes that of a tip.
ROUND_TIPS = "round the tips: those of a box with corner_radius, and that of a cone by a small ball in its place"


def describe_places(structure: ScaledStructure, omega: np.ndarray) -> str:
    """The first few of some scaled frequencies, in the user's unit."""
    named = [structure.describe(each) for each in omega[:MOST_PLACES_NAMED]]
    if len(omega) > MOST_PLACES_NAMED:
        named.append("...")
    return ", ".join(named)


def _plasmon_order(contrast: float) -> float:
    """The order l of the plasmons that resonate at the contrast 2l + 1, as on a ball."""
    return (contrast - 1) / 2


def plasmons_beyond_reach(search: SearchRegion) -> list[str]:
    """A shortfall for each interface whose plasmons reach so high an order that no mesh is made for them."""
    waves = search.waves
    omega = search.frequencies
    found = []
    for pair, held in waves.plasmon_contrasts(omega).items():
        contrasts = waves.plasmon_contrast(pair, omega)
        if contrasts.max() > held and pair not in waves.layer_faces:
            first = waves.structure.media[min(pair)].name
            second = waves.structure.media[max(pair)].name
            where = waves.structure.describe(omega[contrasts.argmax()])
            highest = _plasmon_order(contrasts.max())
            found.append(
                f"completeness not reached: near {where}, the permittivity of {second} is so nearly minus that of "
                f"{first} that plasmons up to about the order {highest:.0f} may resonate, and only those up to "
                f"{_plasmon_order(held):.0f} are sought; keep the two further apart, or add loss"
            )
    return found


def _samples_at_metals(search: SearchRegion) -> np.ndarray:
    """Frequencies all over the window if there is a metal's surface, and otherwise none."""
    if not search.waves.has_plasmons:
        return np.empty(0, complex)
    omega = search.waves.structure.window.box.grid(*WINDOW_GRID).ravel()
    return omega[search.holds(omega)]


def continuous_spectrum(search: SearchRegion) -> np.ndarray:
    """Samples of the window that lie in the continuous spectrum of a metal's sharp corner."""
    omega = _samples_at_metals(search)
    exponents = corner_exponents(search.waves, omega).min(axis=0, initial=1)
    return omega[exponents < LEAST_EXPONENT]


def _continuum_shortfall(structure: ScaledStructure, place: str, samples: np.ndarray, advice: str) -> list[str]:
    if not len(samples):
        return []
    first = structure.describe(samples[samples.real.argmin()])
    last = structure.describe(samples[samples.real.argmax()])
    return [
        f"completeness not reached: a sharp {place} has a continuous spectrum from about {first} to {last}, near which "
        f"resonances can't be resolved; {advice}"
    ]


def critical_tips(search: SearchRegion, cells: Cells) -> list[str]:
    """A shortfall if a metal's tip in 3D has a continuous spectrum in the window. Tips are measured on the mesh."""
    waves = search.waves
    if waves.structure.dimension < 3 or not waves.survey.corners:
        return []
    omega = _samples_at_metals(search)
    if not len(omega):
        return []
    is_critical = are_critical_at_tips(waves, shares_round_vertices(cells), omega)
    return _continuum_shortfall(waves.structure, "tip", omega[is_critical], ROUND_TIPS)


def _threshold_shortfall(structure: ScaledStructure, point: CriticalPoint) -> str:
    share = point.half_side / abs(point.frequency)
    return (
        f"nothing was sought within {share:.2%} of the chain's threshold at {structure.describe(point.frequency)}, "
        "where a weakly guided mode may lie; the list holds for the rest of the window; end the window further from "
        "there, or come closer with a tighter tolerance"
    )


def _point_shortfall(structure: ScaledStructure, point: CriticalPoint) -> str:
    where = structure.describe(point.frequency)
    if point.kind in POINT_NAMES:
        cause = f"resonances accumulate at {where} ({POINT_NAMES[point.kind]}, {point.material})"
    else:
        cause = f"the layers' own continuum begins at {where}, a resonance of theirs alone"
    half_side = point.half_side * structure.frequency
    return f"completeness not reached: {cause}, so the square within ±{half_side:.3g} of it is left out"


def _left_out(search: SearchRegion) -> list[str]:
    """The shortfalls of the critical points whose neighbourhoods aren't searched."""
    structure = search.waves.structure
    bands = points_of_bands(structure, search.left_out)
    found = []
    for name, points in bands.items():
        found.append(band_shortfall(structure, name, points))
    for point in search.left_out:
        # So little is left out round a cut-off that the conclusion only mentions it, but round a chain's it is more.
        if point.material == CHAIN:
            found.append(_threshold_shortfall(structure, point))
        elif point.material not in bands and point.kind != CUT_OFF:
            found.append(_point_shortfall(structure, point))
    return found


def _poor_fits(structure: ScaledStructure) -> list[str]:
    """The shortfalls of the pole models that miss their optical data in the window."""
    energies = structure.window.box.scaled(structure.frequency_in("eV"))
    found = []
    for name, fit in structure.fits.items():
        excess, energy = fit.excess(energies.left, energies.right)
        if excess > 1:
            found.append(
                f"tolerance not reached: the pole model of {name} misses its data by up to {fit.error:.1%}, far "
                f"beyond their scatter near {energy:.4g} eV; narrow the window, or keep it clear of that energy"
            )
    return found


def inherent_shortfalls(search: SearchRegion, faceting: Faceting | None, tolerance: float) -> list[str]:
    """The shortfalls that are known before anything is solved.

    Args:
        search: The window, with its critical points.
        faceting: How far a supplied mesh may be from its curves, or None.
        tolerance: The relative error that a resonance may have.
    """
    structure = search.waves.structure
    found = _left_out(search)
    found += plasmons_beyond_reach(search)
    samples = continuous_spectrum(search)
    found += _continuum_shortfall(structure, "corner", samples, ROUND_CORNERS)
    found += _poor_fits(structure)
    if faceting and faceting.error > tolerance:
        found.append(
            f"tolerance not reached: the mesh's own geometry limits the accuracy to about {faceting.error:.1e}; "
            "mesh the curves finer, or at a higher order (gmsh.model.mesh.setOrder)"
        )
    return found


def material_shortfalls(
    structure: ScaledStructure, omega: np.ndarray, errors: MaterialErrors, accepted: np.ndarray
) -> list[str]:
    """The shortfalls of the resonances that optical data don't pin down.

    Args:
        omega: Some modes' frequencies, of the shape (modes,).
        errors: What the fits leave open for each.
        accepted: Which of them are resonances.
    """
    found = []
    doubtful = omega[errors.doubtful_q & accepted]
    if len(doubtful):
        where = describe_places(structure, doubtful)
        found.append(
            "tolerance not reached: a pole model doesn't follow the weak loss of its data, which leaves Q in doubt at "
            f"{where}; narrow the window round those, and keep it clear of the absorption edge"
        )
    deep = omega[errors.undetermined & accepted]
    if len(deep):
        where = describe_places(structure, deep)
        found.append(
            "completeness not reached: near a line or an edge, the optical data don't determine ε as far below the "
            f"real axis as {where}, so those may be modes of the model alone; use a shallower window"
        )
    return found
