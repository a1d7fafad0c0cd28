"""Critical points: the frequencies at which the resonances of a dispersive structure accumulate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.eigensolvers.box import Box
from fenics_resonances.structure.waves import Waves

LEAST_NEIGHBOURHOOD = 0.02


@dataclass(frozen=True)
class CriticalPoint:
    """A point of accumulation, and the square round it that is left out of the search.

    Attributes:
        kind: "pole" or "zero" of ε, or "plasmon" where ε is minus a neighbour's.
        half_side: Of the square, in the unit of `frequency`.
    """

    frequency: complex
    kind: str
    material: str
    half_side: float

    @property
    def neighbourhood(self) -> Box:
        return Box.around(self.frequency, self.half_side)

    def scaled(self, factor: float) -> "CriticalPoint":
        return replace(self, frequency=self.frequency * factor, half_side=self.half_side * factor)


def _points(waves: Waves) -> Iterator[tuple[Iterable[complex], str, str]]:
    media, transverse_electric = waves.structure.media, waves.structure.physics == "TE"
    for region in waves.regions:
        if dispersion := media[region].dispersion:
            yield dispersion.poles.ravel(), "pole", media[region].name
            if transverse_electric:
                yield dispersion.where_equal(0), "zero", media[region].name
    for pair in waves.interfaces if transverse_electric and waves.structure.dimension > 1 else ():
        first, second = sorted(pair, key=lambda region: not media[region].dispersion)
        one, other = media[first].dispersion, media[second].dispersion
        if one and other:
            if media[first].material != media[second].material:
                yield (one + other).where_equal(0), "plasmon", media[first].name
        elif one:
            # A graded neighbour has a whole range of them; its extremes are marked.
            for rho in waves.profiles[second][0]:
                yield one.where_equal(-1 / rho), "plasmon", media[first].name


def critical_points(waves: Waves) -> list[CriticalPoint]:
    """Those with Re ω ≥ 0, in scaled frequency.

    A neighbourhood grows until the waves on its rim are at most three times shorter than is typical of
    the window, which keeps the mesh affordable.
    """
    typical = float(np.median(waves.shortest(waves.structure.region.box.grid(24, 8).ravel())))
    found: list[CriticalPoint] = []
    for frequencies, kind, name in _points(waves):
        for frequency in map(complex, frequencies):
            known = any(abs(frequency - p.frequency) < 1e-9 * abs(frequency) and p.kind == kind for p in found)
            if known or frequency.real < -1e-9 * abs(frequency) or abs(frequency) < 1e-12:
                continue
            half_side = LEAST_NEIGHBOURHOOD * abs(frequency)
            while half_side < 0.1 * abs(frequency):
                if waves.shortest(Box.around(frequency, half_side).boundary(4)).max() <= max(3 * typical, 20):
                    break
                half_side *= 1.2
            found.append(CriticalPoint(frequency, kind, name, half_side))
    return found
