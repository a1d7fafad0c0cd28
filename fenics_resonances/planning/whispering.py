"""Cells for high azimuthal orders alone, whose modes keep to a thin belt far from the axis.

A wave of the order m lives beyond its caustic r = m/k. It varies in the meridian plane only with √(k² - m²/r²), and on
the scale r/m^(2/3) of the Airy function at the caustic.
"""

from dataclasses import replace

import numpy as np

from fenics_resonances.geometries.domains import AIR
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.scaled.waves import Waves

# The field matters up to so many of those lengths inside the caustic, and has this wavenumber in them.
AIRY_LENGTHS, AIRY_WAVENUMBER = 3.0, 2.5
# The ring of air reaches at most this far beyond the structure.
RING = 0.4


def for_high_orders(sizing: Sizing, waves: Waves, omega: np.ndarray, lowest: int, phase: float) -> Sizing:
    """The sizes for the orders from the lowest on, from those for all. `phase` is the kh that a cell may hold."""
    sizes, caustics = list(sizing.regions), {}
    for region in waves.transparent:
        k = float(abs(waves.wavenumber(region, omega)).max())
        radius = waves.survey.reach[region] + (RING if region in (AIR, *waves.structure.reference.regions) else 0)
        airy = radius / lowest ** (2 / 3)
        across = np.sqrt(max(k**2 - (lowest / radius) ** 2, 0) + (AIRY_WAVENUMBER / airy) ** 2)
        sizes[region] = max(sizes[region], min(phase / across, radius / 2))
        caustics[region] = max(min(lowest / k, radius) - AIRY_LENGTHS * airy, 0)
    # Beyond an interface, the field falls off on the scale of the waves inside.
    finest = {pair: min(sizing.regions[region] for region in pair) for pair in waves.interfaces}
    return replace(sizing, regions=sizes, caustics=caustics, interfaces=finest | dict(sizing.interfaces))
