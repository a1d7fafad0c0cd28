"""Windows and restrictions that no discretisation could serve, and the likely slip behind them."""

import math

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.settings import Settings
from fenics_resonances.problem.units import METRES
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.waves import Waves

# A mode grows by exp(|Im ω| r) across the domain; beyond this exponent, rounding swamps it.
MOST_GROWTH = 16
# Below this ω, the mass term is lost in the rounding of the stiffness term.
LEAST_SIZE_PARAMETER = 1e-6
# With a smaller phase across the structure, only a surface plasmon can resonate. Nothing does below an atom's radius.
LEAST_RESONANT_PHASE, ATOM_METRES = 1e-2, 1e-10


def _describe_scale(problem: Problem, structure: ScaledStructure) -> str:
    """How the structure compares with the window's waves, and for a mesh the unit that would suit them."""
    unit = problem.length_unit
    across = structure.window.box.right / math.pi
    text = f"The structure is {across:.3g} wavelengths across at the window's upper end"
    if not (problem.mesh and unit):
        return text
    text += (
        f", as the mesh's coordinates are read in {unit}, which makes it {2 * structure.frame.length:.3g} {unit} wide"
    )
    likeliest = min(METRES, key=lambda other: abs(math.log(across * METRES[other] / METRES[unit])))
    return text if likeliest == unit else f'{text}. If they are in {likeliest}, set length_unit = "{likeliest}"'


def _too_small_to_resonate(waves: Waves, omega: np.ndarray, unit: str | None) -> bool:
    """The lowest mode of a bubble or a dense body has ω² of about the least ρ over the largest η."""
    if unit and waves.structure.frame.length * METRES[unit] < ATOM_METRES:
        return True
    rho, eta = abs(np.hstack([np.ones((2, 1)), *(waves.coefficients(r, omega) for r in waves.regions)]))
    phase = abs(omega).max() * math.sqrt(eta.max() / rho.min())
    return phase < LEAST_RESONANT_PHASE and not waves.sign_changes


def check_restrictions(settings: Settings, frame: Frame) -> None:
    """Refuse orders and parities of symmetries that aren't in use."""
    if settings.azimuthal_orders and not frame.meridian:
        raise InputError(
            "solver.azimuthal_orders: no axis of revolution was found. That needs balls, spheroids, cylinders, tori or "
            "revolutions on one axis, which is along z with layers, with any solver.center on it too, and no "
            "solver.cell_type; or leave them out"
        )
    found = Symmetry.of(frame).mirror_names
    if missing := sorted({word[0] for given in settings.parities or () for word in given.split()}.difference(found)):
        advice = "round an axis, use solver.azimuthal_orders" if frame.meridian else "check the shapes' symmetry"
        raise InputError(
            f"solver.parities: no mirror plane across {' or '.join(missing)} is in use (those across: "
            f"{', '.join(found) or 'none'}). Mirrors serve solves of shapes that aren't graded, with "
            f'symmetry = "auto" and no fixed mesh or degree; {advice}, or leave the parities out'
        )


def check_window(problem: Problem, search: SearchRegion) -> None:
    """Refuse a window that no discretisation could serve."""
    waves, structure = search.waves, search.waves.structure
    box = structure.window.box
    across = _describe_scale(problem, structure)
    if problem.mesh and _too_small_to_resonate(waves, search.frequencies, problem.length_unit):
        raise InputError(f"mesh: it is far too small to resonate in this window, so a unit must be wrong. {across}")
    for pair in waves.interfaces:
        if not np.isfinite(waves.surface_wavenumber(pair, search.frequencies)).all():
            first, second = (structure.media[region].name for region in sorted(pair))
            raise InputError(
                f"{second}: its permittivity is exactly minus that of {first}, so surface waves of every length "
                "resonate at once; add some loss"
            )
    if (modes := search.expected_modes) > problem.solver.max_modes:
        raise InputError(
            f"window: it holds about {modes:,.0f} modes, and solver.max_modes is {problem.solver.max_modes:,}. "
            f"{across}; check the units of the window and the lengths, or narrow the window"
        )
    if box.right < LEAST_SIZE_PARAMETER:
        raise InputError(f"window: too low to resolve. {across}; check the units of the window and the lengths")
    if -box.bottom > MOST_GROWTH:
        raise InputError(
            f"window.{'min_q' if structure.window.min_q else 'imag'}: a mode that deep grows by e^{-box.bottom:.3g} "
            f"across the structure, beyond double precision; keep Im ω above {-MOST_GROWTH * structure.frequency:.3g}. "
            f"{across}; check the units"
        )
    if not search.boxes:
        where = structure.describe(search.left_out[0].frequency)
        raise InputError(f"window: it lies wholly next to {where}, where resonances accumulate; move or widen it")
