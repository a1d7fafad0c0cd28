"""The multipole in which a mode of light radiates the most."""

import numpy as np

from fenics_resonances.exteriors.harmonics import Harmonics
from fenics_resonances.fields.sectors import Kind
from fenics_resonances.fields.space import Space
from fenics_resonances.scatterer import Scatterer

NAMES = {1: "dipole", 2: "quadrupole", 3: "octupole", 4: "hexadecapole"}


def strongest_multipole(
    scatterer: Scatterer, space: Space, omega: complex, field: np.ndarray, wavenumber: float
) -> str:
    """Such as "magnetic dipole" or "electric l=7", about the frame's centre. Collective.

    The far field is expanded, and not the DtN map's amplitudes, so that a PML serves too.

    Args:
        wavenumber: The largest in the structure, which bounds the multipoles' order.
    """
    exterior, sector, meridian = scatterer.exterior, space.sector, scatterer.structure.frame.meridian
    directions, weights = exterior.direction_rule(wavenumber, sector)
    far_field = scatterer.far_amplitudes(space, omega, field, directions, 2 * space.degree + 1)
    if meridian:
        directions, azimuths = meridian.from_space(directions)
        far_field = np.einsum("dxk,dx->dk", sector.turn(meridian, azimuths, Kind.POLAR), far_field)
    highest = max(exterior.highest_order(wavenumber), sector.order)
    harmonics = Harmonics.of(3, True, sector.order if meridian else None, highest)
    amplitudes = np.einsum("d,dxh,dx->h", weights, harmonics.values(directions), far_field, optimize=True)
    powers: dict[str, float] = {}
    for family, order, amplitude in zip(harmonics.families, harmonics.orders, amplitudes):
        name = f"{family.value} {NAMES.get(order, f'l={order}')}"
        powers[name] = powers.get(name, 0) + abs(amplitude) ** 2
    return max(powers, key=powers.__getitem__)
