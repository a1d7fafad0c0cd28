"""Critical points: the frequencies at which the resonances of a dispersive structure accumulate."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox, without_holes
from fenics_resonances.complex_plane.roots import roots_in
from fenics_resonances.errors import SolverError
from fenics_resonances.scaled.chain_orders import chain_thresholds, is_chain
from fenics_resonances.scaled.diffraction import thresholds
from fenics_resonances.scaled.guides import Guide, guides
from fenics_resonances.scaled.waves import Waves

# A neighbourhood's half side begins at this share of its frequency.
LEAST_NEIGHBOURHOOD = 0.02
# It grows by this factor in each step.
GROWTH = 1.2
# It stops growing at this share of its frequency.
MOST_NEIGHBOURHOOD = 0.1
# Wavenumbers on its boundary may be this multiple of the window's typical one.
SHORTER_WAVES = 3.0
# They may in any case be this large.
ALWAYS_AFFORDABLE = 20.0
# The largest wavenumber round a box is taken from so many points on each side.
POINTS_PER_SIDE = 4
# The window's typical wavenumber is the median over a grid of so many columns and rows.
TYPICAL_GRID = (24, 8)
# The search comes this near a cut-off of the layers, relatively. A wave there is 200 times as long as in the bulk.
NEAREST_TO_CUT_OFF = 1e-5
# The kind of a critical point at a duct's cut-off.
CUT_OFF = "cut-off"
# What stands for the material of a diffraction order's threshold.
LATTICE = "lattice"
# And for that of a chain's threshold.
CHAIN = "chain"
# The cells' error moves a chain's threshold, so the search keeps this multiple of the tolerance away from it.
TOLERANCES_FROM_CHAINS_THRESHOLD = 3
# That of a run in 3D whose user gives none.
USUAL_TOLERANCE = 1e-3
# Computed roots that agree to this share are one, and so is a real part that small with zero.
SAME_ROOT = 1e-9
# A smaller frequency is the origin, which the tiles keep clear of in any case.
AT_ORIGIN = 1e-12


class _Singularities(NamedTuple):
    """Some frequencies of one kind, and the name of the material that they belong to."""

    frequencies: Iterable[complex]
    kind: str
    material: str


@dataclass(frozen=True)
class CriticalPoint:
    """A point of accumulation, and the square round it that is left out of the search.

    Attributes:
        kind: "pole" or "zero" of ε, "plasmon" where ε is minus a neighbour's, "layers" at a resonance of the layers
            alone, or "cut-off" at that of a duct between walls or metals.
        half_side: Of the square, in the unit of `frequency`.
    """

    frequency: complex
    kind: str
    material: str
    half_side: float

    @property
    def neighbourhood(self) -> FrequencyBox:
        return FrequencyBox.around(self.frequency, self.half_side)

    def scaled(self, factor: float) -> "CriticalPoint":
        """The point in another unit of frequency."""
        frequency = self.frequency * factor
        return replace(self, frequency=frequency, half_side=self.half_side * factor)


def _affordable_wavenumber(waves: Waves) -> float:
    """The largest wavenumber that the mesh is to hold next to a critical point."""
    omega = waves.structure.window.box.grid(*TYPICAL_GRID).ravel()
    typical = float(np.median(waves.largest_wavenumber(omega)))
    return max(SHORTER_WAVES * typical, ALWAYS_AFFORDABLE)


def _half_side(waves: Waves, frequency: complex, affordable: float) -> float:
    """The size of a neighbourhood. It grows until the waves on its boundary are long enough to mesh."""
    half_side = LEAST_NEIGHBOURHOOD * abs(frequency)
    while half_side < MOST_NEIGHBOURHOOD * abs(frequency):
        square = FrequencyBox.around(frequency, half_side)
        wavenumbers = waves.largest_wavenumber(square.boundary(POINTS_PER_SIDE))
        if wavenumbers.max() <= affordable:
            break
        half_side *= GROWTH
    return half_side


def _plasmon_frequencies(waves: Waves, interface: frozenset[int]) -> Iterator[_Singularities]:
    """The frequencies at which ε₁ + ε₂ = 0 across an interface."""
    media = waves.structure.media
    first, second = interface
    if not media[first].dispersion:
        first, second = second, first
    metal = media[first]
    neighbour = media[second]
    if not metal.dispersion:
        return
    if not neighbour.dispersion:
        # A graded neighbour has a whole range of them; its extremes are marked.
        inverses = waves.structure.physics.at_interfaces(*waves.profiles[second])
        for inverse in inverses:
            frequencies = metal.dispersion.where_equal(-1 / inverse)
            yield _Singularities(frequencies, "plasmon", metal.name)
    elif metal.material != neighbour.material:
        total = metal.dispersion + neighbour.dispersion
        yield _Singularities(total.where_equal(0), "plasmon", metal.name)


def _singular_frequencies(waves: Waves) -> Iterator[_Singularities]:
    """The poles of each ε. Where E leaves charges, also its zeros and the plasmons of flat interfaces."""
    has_charges = waves.structure.physics.bears_plasmons
    for region in waves.regions:
        medium = waves.structure.media[region]
        if not medium.dispersion:
            continue
        yield _Singularities(medium.dispersion.poles.ravel(), "pole", medium.name)
        if has_charges:
            yield _Singularities(medium.dispersion.where_equal(0), "zero", medium.name)
    if has_charges and waves.has_surfaces:
        for interface in waves.interfaces:
            yield from _plasmon_frequencies(waves, interface)


def _is_new(frequency: complex, kind: str, found: list[CriticalPoint]) -> bool:
    """Whether a frequency has Re ω ≥ 0, and is neither the origin nor a known point of its kind."""
    rounding = SAME_ROOT * abs(frequency)
    for point in found:
        if point.kind == kind and abs(frequency - point.frequency) < rounding:
            return False
    return frequency.real >= -rounding and abs(frequency) >= AT_ORIGIN


def material_points(waves: Waves) -> list[CriticalPoint]:
    """The singular frequencies that have Re ω ≥ 0, each once, with their neighbourhoods."""
    affordable = _affordable_wavenumber(waves)
    found: list[CriticalPoint] = []
    for frequencies, kind, material in _singular_frequencies(waves):
        for frequency in map(complex, frequencies):
            if _is_new(frequency, kind, found):
                half_side = _half_side(waves, frequency, affordable)
                found.append(CriticalPoint(frequency, kind, material, half_side))
    return found


def _resonances_of_layers(waves: Waves, guide: Guide) -> Iterator[complex]:
    """The resonances of waves along the normal, β = 0, in and round the window."""
    surroundings = waves.structure.window.surroundings
    holes = [point.neighbourhood for point in material_points(waves)]
    for box in without_holes([surroundings], holes):
        # This stretch turns the half-spaces' cuts below the box's steepest corner.
        steepest = np.angle(complex(box.left, box.bottom))
        stretch = np.exp(0.5j * (np.pi / 2 - steepest))
        relation = partial(guide.relation, lateral=np.zeros(1), stretch=stretch)
        wavenumbers = waves.largest_wavenumber_in_layers(box.boundary(POINTS_PER_SIDE))
        per_side = guide.points_per_side(wavenumbers.max())
        # Where the cut of a metal's half-space crosses the box, the continuum's own check reports that.
        with suppress(SolverError):
            yield from roots_in(relation, box, per_side)


def _distance_from_window(waves: Waves, frequency: complex) -> float:
    """The half side of the largest square round a frequency that stays out of the window, over |ω|."""
    half_sides = []
    for box in waves.structure.window.boxes():
        offset = complex(box.nearest(frequency)) - frequency
        half_sides.append(max(abs(offset.real), abs(offset.imag)))
    return float(min(half_sides) / abs(frequency))


def _is_duct(waves: Waves, guide: Guide) -> bool:
    """Whether walls or metals shut a guide in, so that its waves can only run along it."""
    if not waves.has_surfaces:
        return False
    omega = waves.structure.window.box.center.real
    for medium in guide.half_spaces:
        _, k_squared = guide.coefficients(medium, omega)
        if k_squared.real >= 0:
            return False
    return True


def _guides_with_two_faces(waves: Waves) -> Iterator[Guide]:
    """The guides that can resonate along the normal. There both kinds of light are alike, so one is enough."""
    for guide in guides(waves.structure):
        if len(guide.planes) > 1 and not guide.is_magnetic:
            yield guide


def cut_offs_of_ducts(waves: Waves) -> Iterator[CriticalPoint]:
    """The frequencies at which a duct's waves have β = 0.

    The waves there are long, not short, so the search comes very close. Trapped modes lie just below.
    """
    for guide in _guides_with_two_faces(waves):
        if not _is_duct(waves, guide):
            continue
        for frequency in _resonances_of_layers(waves, guide):
            distance = _distance_from_window(waves, frequency)
            share = float(np.clip(distance, NEAREST_TO_CUT_OFF, LEAST_NEIGHBOURHOOD))
            yield CriticalPoint(frequency, CUT_OFF, "layers", share * abs(frequency))


def _leaky_resonances(waves: Waves) -> Iterator[CriticalPoint]:
    """The resonances of open layers. A window may end close to one, but can't be confirmed beyond it."""
    for guide in _guides_with_two_faces(waves):
        if _is_duct(waves, guide):
            continue
        for frequency in _resonances_of_layers(waves, guide):
            distance = _distance_from_window(waves, frequency)
            is_just_outside = NEAREST_TO_CUT_OFF < distance < LEAST_NEIGHBOURHOOD
            share = distance if is_just_outside else LEAST_NEIGHBOURHOOD
            yield CriticalPoint(frequency, "layers", "layers", share * abs(frequency))


def _thresholds_of_orders(waves: Waves) -> Iterator[CriticalPoint]:
    """Those of a lattice's diffraction orders. Its own resonances lie next to them, so the search comes very close."""
    for frequency in thresholds(waves.structure):
        distance = _distance_from_window(waves, frequency)
        share = float(np.clip(distance, NEAREST_TO_CUT_OFF, LEAST_NEIGHBOURHOOD))
        yield CriticalPoint(frequency, CUT_OFF, LATTICE, share * abs(frequency))


def _thresholds_of_chain(waves: Waves, tolerance: float) -> Iterator[CriticalPoint]:
    """Those of a chain's orders. Each halving of the distance costs tiles and shells of a PML, which are dear in 3D."""
    nearest = float(np.clip(TOLERANCES_FROM_CHAINS_THRESHOLD * tolerance, NEAREST_TO_CUT_OFF, LEAST_NEIGHBOURHOOD))
    holes = [point.neighbourhood for point in material_points(waves)]
    for frequency in chain_thresholds(waves, holes, nearest):
        distance = _distance_from_window(waves, frequency)
        share = float(np.clip(distance, nearest, LEAST_NEIGHBOURHOOD))
        yield CriticalPoint(frequency, CUT_OFF, CHAIN, share * abs(frequency))


def critical_points(waves: Waves, tolerance: float = USUAL_TOLERANCE) -> list[CriticalPoint]:
    """The critical points of the materials, and those at which the continuum of the layers or of a lattice begins.

    The run's tolerance says how near the search comes to a chain's thresholds.
    """
    if is_chain(waves.structure):
        return [*material_points(waves), *_thresholds_of_chain(waves, tolerance)]
    if waves.structure.frame.periods:
        return [*material_points(waves), *_thresholds_of_orders(waves)]
    return [*material_points(waves), *cut_offs_of_ducts(waves), *_leaky_resonances(waves)]
