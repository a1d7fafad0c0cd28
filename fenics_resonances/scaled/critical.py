"""Critical points: the frequencies at which the resonances of a dispersive structure accumulate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.scaled.waves import Waves

# A neighbourhood's half side, as a share of its frequency: the least, the factor of each step, and the most.
LEAST_NEIGHBOURHOOD, GROWTH, MOST_NEIGHBOURHOOD = 0.02, 1.2, 0.1
# Wavenumbers on its rim may be this multiple of the window's typical one, and in any case this large.
SHORTER_WAVES, ALWAYS_AFFORDABLE = 3.0, 20.0
# Computed roots that agree to this share are one, and so is a real part that small with zero.
SAME_ROOT = 1e-9

# Some frequencies, their kind, and the name of the material that they belong to.
Singularities = tuple[Iterable[complex], str, str]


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


def critical_points(waves: Waves, singularities: Iterable[Singularities]) -> list[CriticalPoint]:
    """Those of a formulation's singular frequencies that have Re ω ≥ 0, each once, with their neighbourhoods."""
    typical = float(np.median(waves.shortest(waves.structure.window.box.grid(24, 8).ravel())))
    affordable = max(SHORTER_WAVES * typical, ALWAYS_AFFORDABLE)
    found: list[CriticalPoint] = []
    for frequencies, kind, name in singularities:
        for frequency in map(complex, frequencies):
            rounding = SAME_ROOT * abs(frequency)
            is_known = any(abs(frequency - point.frequency) < rounding and point.kind == kind for point in found)
            # The tiles keep clear of the origin in any case.
            if not is_known and frequency.real >= -rounding and abs(frequency) >= 1e-12:
                found.append(CriticalPoint(frequency, kind, name, _half_side(waves, frequency, affordable)))
    return found
