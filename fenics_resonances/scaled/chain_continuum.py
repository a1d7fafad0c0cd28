"""The continuous spectrum round a chain in 3D, whose two open coordinates a PML stretches by s.

Each order has that of `continuum.py`, with k² - κ² in place of k². Its curves, on which qs is real, begin at the
order's thresholds.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.scaled.chain_orders import guides_of_orders, is_chain, order_moduli
from fenics_resonances.scaled.continuum import Continuum
from fenics_resonances.scaled.critical import CUT_OFF, CriticalPoint
from fenics_resonances.scaled.guides import Guide
from fenics_resonances.scaled.transfer import normal_wavenumber
from fenics_resonances.scaled.waves import Waves

# A hole with some of the window under it reaches at most this share of the way to the next threshold.
SHARE_OF_GAP = 0.25
# A curve counts as meeting the window if it would for a stretch turned by this angle. The waves next to it hardly
# decay, and the cells round a chain grow as the square of the shells that would absorb them.
CLEARANCE = np.radians(5)


def leaving_orders(waves: Waves, region: int, omega: np.ndarray, stretch: complex) -> np.ndarray:
    """The q of a chain's orders in a half-space, with the sign that decays in a PML.

    An order with |q| > |k| is part of the near field, and counts only if none decays more slowly.

    Args:
        waves: Of the chain.
        region: The half-space's.
        omega: A list of frequencies.
        stretch: The PML's s.

    Returns:
        The values for all the frequencies together.
    """
    k = waves.wavenumber(region, omega)
    moduli = np.array(order_moduli(waves))[:, None]
    across = normal_wavenumber(k**2, moduli, stretch)
    decays = (across * stretch).imag
    return across[(abs(across) <= abs(k)) | (moduli == 0) | (decays == decays.min(axis=0))]


@dataclass(frozen=True)
class ChainContinuum(Continuum):
    """`Continuum` describes the methods. Wavenumbers are across the chain, and the cut-offs are its thresholds."""

    thresholds: Sequence[CriticalPoint] = ()

    @cached_property
    def _guides(self) -> Sequence[Guide]:
        return guides_of_orders(self.waves)

    def _cut_off_points(self) -> Iterable[CriticalPoint]:
        return self.thresholds

    def _round_cut_offs(self) -> list[FrequencyBox]:
        """Thresholds may lie close together. No curve may pass over the window unseen, through their holes."""
        bottom = self.waves.structure.window.box.bottom
        places = np.array([point.frequency.real for point in self.thresholds])
        holes = []
        for hole in super()._round_cut_offs():
            # The nearest threshold is the hole's own.
            gap = np.sort(abs(places - hole.center.real))[1:].min(initial=np.inf)
            if bottom < hole.center.imag - self._searched_from(hole.center):
                hole = FrequencyBox.around(hole.center, min(hole.width / 2, SHARE_OF_GAP * gap))
            holes.append(hole)
        return holes

    def _searched_from(self, threshold: complex) -> float:
        """The distance from a threshold at which the search begins."""
        nearest = min(self.thresholds, key=lambda point: abs(point.frequency - threshold))
        return nearest.half_side

    def _crosses_any_box(self, stretch: complex) -> bool:
        crosses = super()._crosses_any_box
        return any(crosses(stretch * np.exp(1j * turn)) for turn in (0, -CLEARANCE, CLEARANCE))

    def _find_slow_waves(self, omega: np.ndarray, stretch: complex) -> np.ndarray:
        """The orders in the half-spaces count too, as each is slow near its threshold."""
        found = [super()._find_slow_waves(omega, stretch)]
        regions = self.waves.structure.reference.regions
        for region in sorted({regions[0], regions[-1]}.intersection(self.waves.transparent)):
            found.append(leaving_orders(self.waves, region, omega, stretch))
        return np.concatenate(found)


def continuum_of(
    waves: Waves, critical_points: Sequence[CriticalPoint], cut_offs: Sequence[float], branch: int
) -> Continuum:
    """The continuous spectrum of a chain, or else of any layers.

    Args:
        waves: Of the structure.
        critical_points: All of the structure's.
        cut_offs, branch: As for `Continuum`.
    """
    if not is_chain(waves.structure):
        return Continuum(waves, cut_offs, branch)
    thresholds = [point for point in critical_points if point.kind == CUT_OFF]
    return ChainContinuum(waves, cut_offs, branch, thresholds=thresholds)
