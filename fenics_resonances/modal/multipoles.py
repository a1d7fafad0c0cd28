"""The multipole in which a mode of light radiates the most."""

from dataclasses import replace

import numpy as np

from fenics_resonances.exteriors.harmonics import Harmonics
from fenics_resonances.fields.sectors import Kind
from fenics_resonances.fields.space import Space
from fenics_resonances.scatterer import Scatterer

NAMES = {1: "dipole", 2: "quadrupole", 3: "octupole", 4: "hexadecapole"}


def _strongest(harmonics: Harmonics, amplitudes: np.ndarray) -> str:
    powers: dict[str, float] = {}
    for family, order, amplitude in zip(harmonics.families, harmonics.orders, amplitudes):
        name = f"{family.value} {NAMES.get(order, f'l={order}')}"
        powers[name] = powers.get(name, 0) + abs(amplitude) ** 2
    return max(powers, key=powers.__getitem__)


def strongest_multipoles(
    scatterer: Scatterer, space: Space, omega: np.ndarray, fields: np.ndarray, wavenumber: float
) -> list[str]:
    """For each mode, such as "magnetic dipole" or "electric l=7", about the frame's centre. Collective.

    The far field is expanded, and not the DtN map's amplitudes, so that a PML serves too. With mirrors, it is that of
    the meshed part alone: each image adds just as much to a harmonic of the mode's parities, and the others cancel.

    Args:
        wavenumber: The largest in the structure, which bounds the multipoles' order.
    """
    exterior, sector, frame = scatterer.exterior, space.sector, scatterer.structure.frame
    meridian, without_images = frame.meridian, space.in_sector(replace(sector, parities=()))
    directions, weights = exterior.direction_rule(wavenumber, sector)
    far_fields = np.array(
        [
            scatterer.far_amplitudes(without_images, w, field, directions, 2 * space.degree + 1)
            for w, field in zip(omega, fields.T)
        ]
    )
    if meridian:
        directions, azimuths = meridian.from_space(directions)
        far_fields = np.einsum("dxk,mdx->mdk", sector.turn(meridian, azimuths, Kind.POLAR), far_fields)
    highest = max(exterior.highest_order(wavenumber), sector.order)
    harmonics = Harmonics.of(3, True, sector.order if meridian else None, highest).of_parities(frame, sector.parities)
    amplitudes = np.einsum("d,dxh,mdx->mh", weights, harmonics.values(directions), far_fields, optimize=True)
    return [_strongest(harmonics, of_mode) for of_mode in amplitudes]
