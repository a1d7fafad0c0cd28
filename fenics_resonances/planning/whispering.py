"""Cells for high azimuthal orders alone, whose modes keep to a thin belt far from the axis.

A wave of the order m lives beyond its caustic r = m/k. It varies in the meridian plane only with √(k² - m²/r²), and on
the scale r/m^(2/3) of the Airy function at the caustic.
"""

from dataclasses import replace

import numpy as np

from fenics_resonances.geometries.domains import AIR
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.scaled.waves import Waves

# The field matters up to so many of those Airy lengths inside the caustic.
AIRY_LENGTHS = 3.0
# Its wavenumber there, times the Airy length.
AIRY_WAVENUMBER = 2.5
# The ring of air reaches at most this far beyond the structure.
RING = 0.4


def _outer_radius(waves: Waves, region: int) -> float:
    """A region's largest r. The air and the layers go on beyond the shapes."""
    radius = waves.survey.reach[region]
    if region == AIR or region in waves.structure.reference.regions:
        return radius + RING
    return radius


def for_high_orders(sizing: Sizing, waves: Waves, omega: np.ndarray, lowest: int, phase: float) -> Sizing:
    """The cell sizes that serve only high azimuthal orders, with each region's caustic.

    Args:
        sizing: The sizes that serve all orders.
        omega: Samples of the searched frequencies.
        lowest: The lowest order m that is wanted.
        phase: The kh that a cell may hold.
    """
    sizes = list(sizing.regions)
    caustics = {}
    for region in waves.transparent:
        k = float(abs(waves.wavenumber(region, omega)).max())
        radius = _outer_radius(waves, region)
        airy_length = radius / lowest ** (2 / 3)
        meridian_squared = max(k**2 - (lowest / radius) ** 2, 0)
        wavenumber = np.sqrt(meridian_squared + (AIRY_WAVENUMBER / airy_length) ** 2)
        size = min(phase / wavenumber, radius / 2)
        sizes[region] = max(sizes[region], size)
        caustic = min(lowest / k, radius)
        caustics[region] = max(caustic - AIRY_LENGTHS * airy_length, 0)
    # Beyond an interface, the field falls off on the scale of the waves inside.
    interfaces = {}
    for pair in waves.interfaces:
        first, second = pair
        interfaces[pair] = min(sizing.regions[first], sizing.regions[second])
    interfaces.update(sizing.interfaces)
    return replace(sizing, regions=sizes, caustics=caustics, interfaces=interfaces)
