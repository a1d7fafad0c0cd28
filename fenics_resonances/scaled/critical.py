"""Critical points: the frequencies at which the resonances of a dispersive structure accumulate."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import roots_in
from fenics_resonances.errors import SolverError
from fenics_resonances.scaled.guides import Guide, guides
from fenics_resonances.scaled.waves import Waves

# A neighbourhood's half side, as a share of its frequency: the least, the factor of each step, and the most.
LEAST_NEIGHBOURHOOD, GROWTH, MOST_NEIGHBOURHOOD = 0.02, 1.2, 0.1
# Wavenumbers on its rim may be this multiple of the window's typical one, and in any case this large.
SHORTER_WAVES, ALWAYS_AFFORDABLE = 3.0, 20.0
# The search comes this near a cut-off of the layers, relatively. A wave there is 200 times as long as in the bulk.
NEAREST_TO_CUT_OFF = 1e-5
CUT_OFF = "cut-off"
# Computed roots that agree to this share are one, and so is a real part that small with zero.
SAME_ROOT = 1e-9

# Some frequencies, their kind, and the name of the material that they belong to.
Singularities = tuple[Iterable[complex], str, str]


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
        return replace(self, frequency=self.frequency * factor, half_side=self.half_side * factor)


def _half_side(waves: Waves, frequency: complex, affordable: float) -> float:
    """The neighbourhood grows until the waves on its rim are long enough to mesh."""
    half_side = LEAST_NEIGHBOURHOOD * abs(frequency)
    while half_side < MOST_NEIGHBOURHOOD * abs(frequency):
        if waves.shortest(FrequencyBox.around(frequency, half_side).boundary(4)).max() <= affordable:
            break
        half_side *= GROWTH
    return half_side


def _plasmon_frequencies(waves: Waves, interface: frozenset[int]) -> Iterator[Singularities]:
    """Where ε is minus that across the interface."""
    media = waves.structure.media
    first, second = sorted(interface, key=lambda region: not media[region].dispersion)
    one, other = media[first].dispersion, media[second].dispersion
    if one and other:
        if media[first].material != media[second].material:
            yield (one + other).where_equal(0), "plasmon", media[first].name
    elif one:
        # A graded neighbour has a whole range of them; its extremes are marked.
        for inverse in waves.structure.physics.at_interfaces(*waves.profiles[second]):
            yield one.where_equal(-1 / inverse), "plasmon", media[first].name


def _singular_frequencies(waves: Waves) -> Iterator[Singularities]:
    has_charges = waves.structure.physics.bears_plasmons
    for medium in (waves.structure.media[region] for region in waves.regions):
        if medium.dispersion:
            yield medium.dispersion.poles.ravel(), "pole", medium.name
            if has_charges:
                yield medium.dispersion.where_equal(0), "zero", medium.name
    if has_charges and waves.has_surfaces:
        for interface in waves.interfaces:
            yield from _plasmon_frequencies(waves, interface)


def material_points(waves: Waves) -> list[CriticalPoint]:
    """The singular frequencies that have Re ω ≥ 0, each once, with their neighbourhoods."""
    typical = float(np.median(waves.shortest(waves.structure.window.box.grid(24, 8).ravel())))
    affordable = max(SHORTER_WAVES * typical, ALWAYS_AFFORDABLE)
    found: list[CriticalPoint] = []
    for frequencies, kind, name in _singular_frequencies(waves):
        for frequency in map(complex, frequencies):
            rounding = SAME_ROOT * abs(frequency)
            is_known = any(abs(frequency - point.frequency) < rounding and point.kind == kind for point in found)
            # The tiles keep clear of the origin in any case.
            if not is_known and frequency.real >= -rounding and abs(frequency) >= 1e-12:
                found.append(CriticalPoint(frequency, kind, name, _half_side(waves, frequency, affordable)))
    return found


def _resonances_of_layers(waves: Waves, guide: Guide) -> Iterator[complex]:
    """Those of waves along the normal, in and round the window."""
    boxes = [waves.structure.window.surroundings]
    for point in material_points(waves):
        boxes = [part for box in boxes for part in box.without(point.neighbourhood)]
    for box in boxes:
        steepest = np.angle(complex(box.left, box.bottom))
        stretch = np.exp(0.5j * (np.pi / 2 - steepest))
        points = guide.points_per_side(waves.shortest_in_layers(box.boundary(4)).max())
        # Where the cut of a metal's half-space crosses the box, the continuum's own check reports that.
        with suppress(SolverError):
            yield from roots_in(partial(guide.relation, lateral=np.zeros(1), stretch=stretch), box, points)


def _distance_from_window(waves: Waves, frequency: complex) -> float:
    """Relatively, as the half side of a square."""
    offsets = [box.nearest(frequency) - frequency for box in waves.structure.window.boxes()]
    return float(min(max(abs(offset.real), abs(offset.imag)) for offset in offsets) / abs(frequency))


def _is_duct(waves: Waves, guide: Guide) -> bool:
    """Whether walls or metals shut it in, so that its waves can only run along it."""
    omega = waves.structure.window.box.center.real
    return waves.has_surfaces and all(guide.coefficients(medium, omega)[1].real < 0 for medium in guide.half_spaces)


def _slabs_with_two_faces(waves: Waves) -> list[Guide]:
    """Along the normal, both kinds of light are alike."""
    return [guide for guide in guides(waves.structure) if len(guide.planes) > 1 and not guide.is_magnetic]


def cut_offs_of_ducts(waves: Waves) -> Iterator[CriticalPoint]:
    """The waves there are long, not short, so the search comes very close. Trapped modes lie just below."""
    for guide in _slabs_with_two_faces(waves):
        for z in _resonances_of_layers(waves, guide) if _is_duct(waves, guide) else ():
            share = np.clip(_distance_from_window(waves, z), NEAREST_TO_CUT_OFF, LEAST_NEIGHBOURHOOD)
            yield CriticalPoint(z, CUT_OFF, "layers", float(share * abs(z)))


def _leaky_resonances(waves: Waves) -> Iterator[CriticalPoint]:
    """Those of open layers. A window may end close to one, but can't be confirmed beyond it."""
    for guide in _slabs_with_two_faces(waves):
        for z in () if _is_duct(waves, guide) else _resonances_of_layers(waves, guide):
            distance = _distance_from_window(waves, z)
            share = distance if NEAREST_TO_CUT_OFF < distance < LEAST_NEIGHBOURHOOD else LEAST_NEIGHBOURHOOD
            yield CriticalPoint(z, "layers", "layers", share * abs(z))


def critical_points(waves: Waves) -> list[CriticalPoint]:
    """Those of the materials, and those at which the continuum of the layers begins."""
    return [*material_points(waves), *cut_offs_of_ducts(waves), *_leaky_resonances(waves)]
