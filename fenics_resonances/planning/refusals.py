"""Windows and restrictions that no discretisation could serve, and the likely slip behind a refusal."""

import math
from collections.abc import Iterator

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.placing import first_body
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
# With a smaller phase across the structure, only a surface plasmon can resonate.
LEAST_RESONANT_PHASE = 1e-2
# Nothing resonates below an atom's radius.
ATOM_METRES = 1e-10
# A feature makes a run large if it is under this share of the structure's radius, and of the shortest wave.
FINE_FEATURE = 0.1


def _likeliest_unit(wavelengths: float, unit: str) -> str:
    """The unit in which a mesh would be nearest to one wavelength across, if it is so many in `unit`."""

    def mismatch(other: str) -> float:
        return abs(math.log(wavelengths * METRES[other] / METRES[unit]))

    return min(METRES, key=mismatch)


def _describe_scale(problem: Problem, structure: ScaledStructure) -> str:
    """How the structure compares with the window's waves, and for a mesh the unit that would suit them."""
    unit = problem.length_unit
    across = structure.window.box.right / math.pi
    text = f"The structure is {across:.3g} wavelengths across at the window's upper end"
    if not (problem.mesh and unit):
        return text
    width = 2 * structure.frame.length
    text += f", as the mesh's coordinates are read in {unit}, which makes it {width:.3g} {unit} wide"
    likeliest = _likeliest_unit(across, unit)
    if likeliest != unit:
        text += f'. If they are in {likeliest}, set length_unit = "{likeliest}"'
    return text


def _features(problem: Problem) -> Iterator[tuple[float, str]]:
    """The lengths that the cells must follow, in the user's unit, each with what it is."""
    for number, shape in enumerate(problem.shapes):
        yield first_body(shape).width, f"the width of shapes[{number}]"
        for key in ("corner_radius", "edge_radius"):
            if radius := getattr(shape, key, 0):
                yield radius, f"the fillet of shapes[{number}]"
    for number, layer in enumerate(problem.layers):
        yield layer.bounds[1] - layer.bounds[0], f"the thickness of layers[{number}]"


def cause_of_size(problem: Problem, search: SearchRegion) -> str:
    """What makes a run large, in words: short waves, many shapes or a fine feature."""
    radius = search.waves.structure.frame.length
    wavenumber = search.waves.largest_wavenumber(search.frequencies).max()
    wavelength = 2 * np.pi * radius / wavenumber
    cause = f"The structure is {2 * radius / wavelength:.3g} of its shortest waves across"
    count = len(problem.bodies)
    if count > 1:
        cause += f", and has {count} shapes"
    length, feature = min(_features(problem), default=(np.inf, ""))
    if length < FINE_FEATURE * min(radius, wavelength):
        cause += f". Its cells must also follow {feature}, {length:.3g}, which is 1/{radius / length:.0f} of its radius"
    return cause


def _too_small_to_resonate(waves: Waves, omega: np.ndarray, unit: str | None) -> bool:
    """The lowest mode of a bubble or a dense body has ω² of about the least ρ over the largest η."""
    if unit and waves.structure.frame.length * METRES[unit] < ATOM_METRES:
        return True
    of_background = np.ones((2, 1))
    of_regions = [waves.coefficients(region, omega) for region in waves.regions]
    rho, eta = abs(np.hstack([of_background, *of_regions]))
    phase = abs(omega).max() * math.sqrt(eta.max() / rho.min())
    return phase < LEAST_RESONANT_PHASE and not waves.has_plasmons


def _named_mirrors(settings: Settings) -> set[str]:
    """The coordinates in the user's parities, such as x and y in "x+ y-"."""
    if not settings.parities:
        return set()
    words = " ".join(settings.parities).split()
    return {word[0] for word in words}


def check_restrictions(settings: Settings, frame: Frame) -> None:
    """Refuse orders and parities of symmetries that aren't in use."""
    symmetry = Symmetry.of(frame)
    if settings.azimuthal_orders and not symmetry.has_orders:
        raise InputError(
            "solver.azimuthal_orders: no axis of revolution was found. That needs balls, spheroids, cylinders, tori or "
            "revolutions on one axis, which is along z with layers, with any solver.center on it too, and no "
            "solver.cell_type; or leave them out"
        )
    found = symmetry.mirror_names
    missing = sorted(_named_mirrors(settings).difference(found))
    if missing:
        in_use = ", ".join(found) if found else "none"
        raise InputError(
            f"solver.parities: no mirror plane across {' or '.join(missing)} is in use (those across: "
            f"{in_use}). Mirrors serve solves of shapes that aren't graded, with "
            f'symmetry = "auto" and no fixed mesh or degree; {symmetry.advice_on_parities}, or leave the parities out'
        )


def _check_surface_waves(waves: Waves, omega: np.ndarray) -> None:
    for pair in waves.interfaces:
        if not np.isfinite(waves.surface_wavenumber(pair, omega)).all():
            first = waves.structure.media[min(pair)].name
            second = waves.structure.media[max(pair)].name
            raise InputError(
                f"{second}: its permittivity is exactly minus that of {first}, so surface waves of every length "
                "resonate at once; add some loss"
            )


def check_window(problem: Problem, search: SearchRegion) -> None:
    """Refuse a window that no discretisation could serve."""
    waves = search.waves
    structure = waves.structure
    box = structure.window.box
    scale = _describe_scale(problem, structure)
    if problem.mesh and _too_small_to_resonate(waves, search.frequencies, problem.length_unit):
        raise InputError(f"mesh: it is far too small to resonate in this window, so a unit must be wrong. {scale}")
    _check_surface_waves(waves, search.frequencies)
    modes = search.expected_modes
    if modes > problem.solver.max_modes:
        raise InputError(
            f"window: it holds about {modes:,.0f} modes, and solver.max_modes is {problem.solver.max_modes:,}. "
            f"{scale}; check the units of the window and the lengths, or narrow the window"
        )
    if box.right < LEAST_SIZE_PARAMETER:
        raise InputError(f"window: too low to resolve. {scale}; check the units of the window and the lengths")
    if -box.bottom > MOST_GROWTH:
        key = "min_q" if structure.window.min_q else "imag"
        deepest = -MOST_GROWTH * structure.frequency
        raise InputError(
            f"window.{key}: a mode that deep grows by e^{-box.bottom:.3g} across the structure, "
            f"beyond double precision; keep Im ω above {deepest:.3g}. {scale}; check the units"
        )
    if not search.boxes:
        where = structure.describe(search.left_out[0].frequency)
        raise InputError(f"window: it lies wholly next to {where}, where resonances accumulate; move or widen it")
