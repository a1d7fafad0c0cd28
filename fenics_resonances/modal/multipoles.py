"""The multipole in which a mode of light radiates the most.

The far field can't tell. A small body's plasmon of high order radiates less than the faintest dipole among its errors.
So E is expanded on a sphere close round the structure, where a multipole stands out from those errors if it is there at
all. Only the multipoles that do so are continued to infinity.
"""

import numpy as np

from fenics_resonances.exteriors.harmonics import Family, Harmonics
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.sectors import Kind
from fenics_resonances.fields.space import Space
from fenics_resonances.scatterer import Scatterer

NAMES = {1: "dipole", 2: "quadrupole", 3: "octupole", 4: "hexadecapole"}
# The sphere lies this share of the way from the structure to the truncation, clear of the fields of edges.
ACROSS_THE_AIR = 0.4
# The orders double, at most so often, until they hold this share of each mode's tangential field on the sphere.
# Those that are left are higher, and radiate less.
MOST_DOUBLINGS = 4
ENOUGH_OF_FIELD = 0.5
# The rule on the sphere integrates so many orders more than are sought, which would otherwise pass for low ones.
SPARE_ORDERS = 10
# However exact the frequency is, a multipole with less than this share of that field is taken for noise.
FAINTEST_SHARE = 1e-6
# A multipole that has less than this multiple of the noise may be only the first of a series to rise above it, as round
# a needle. A lower one may then radiate more, and the mode gets no name.
CLEAR_OF_NOISE = 100


def _shares_on_sphere(
    scatterer: Scatterer, space: Space, fields: np.ndarray, radius: float, highest: int
) -> tuple[Harmonics, np.ndarray]:
    """The sector's harmonics up to an order, and their shares of ∮|tangential E|², by (mode, harmonic). Collective."""
    sector, frame = space.sector, scatterer.structure.frame
    directions, weights = scatterer.exterior.far_field.direction_rule(highest + SPARE_ORDERS, sector)
    # The images of the meshed part hold just as much of each harmonic.
    is_meshed = scatterer.symmetry.is_on_meshed_side(directions)
    directions, weights = directions[is_meshed], frame.copies * weights[is_meshed]
    values = Probe(space, radius * directions).values(fields)
    radial = np.einsum("dx,dxm->dm", directions, values)
    whole = weights @ ((abs(values) ** 2).sum(axis=1) - abs(radial) ** 2)
    if frame.meridian:
        directions, azimuths = frame.meridian.from_space(directions)
        values = np.einsum("dxk,dxm->dkm", sector.turn(frame.meridian, azimuths, Kind.POLAR), values)
    azimuthal = scatterer.symmetry.order_of(sector)
    harmonics = Harmonics.of(3, True, azimuthal, highest).of_parities(frame, sector.parities)
    amplitudes = np.einsum("d,dxh,dxm->mh", weights, harmonics.values(directions), values, optimize=True)
    return harmonics, abs(amplitudes) ** 2 / whole[:, None]


def _log_near_fields(phase: complex, highest: int) -> dict[Family, np.ndarray]:
    """By order, log|tangential E| at kr = `phase`, for multipoles that radiate equally.

    That is ξ(z) = z h(z) for a magnetic one, and ξ' for an electric one. Their ratios obey a recurrence, and don't
    overflow as the functions do.
    """
    ratios = [-1j]
    for order in range(1, highest + 1):
        ratios.append((2 * order - 1) / phase - 1 / ratios[-1])
    magnetic = np.cumsum(np.log(np.abs(ratios)))
    logarithmic_slopes = 1 / np.array(ratios) - np.arange(highest + 1) / phase
    return {Family.MAGNETIC: magnetic, Family.ELECTRIC: magnetic + np.log(abs(logarithmic_slopes))}


def _strongest(harmonics: Harmonics, shares: np.ndarray, phase: complex, noise: float) -> str | None:
    by_multipole: dict[tuple[Family, int], float] = {}
    for multipole, share in zip(zip(harmonics.families, harmonics.orders.tolist()), shares):
        by_multipole[multipole] = by_multipole.get(multipole, 0) + share
    near_fields = _log_near_fields(phase, harmonics.orders[-1])
    log_powers: dict[tuple[Family, int], float] = {
        (family, order): np.log(share) - 2 * near_fields[family][order]
        for (family, order), share in by_multipole.items()
        if share > noise
    }
    if not log_powers:
        return None
    family, order = max(log_powers, key=lambda multipole: log_powers[multipole])
    if order > harmonics.orders[0] and by_multipole[family, order] < min(CLEAR_OF_NOISE * noise, ENOUGH_OF_FIELD):
        return None
    return f"{family.value} {NAMES.get(order, f'l={order}')}"


def strongest_multipoles(
    scatterer: Scatterer, space: Space, omega: np.ndarray, fields: np.ndarray, errors: np.ndarray
) -> list[str | None]:
    """For each mode, such as "magnetic dipole" or "electric l=7", about the frame's centre. Collective.

    Args:
        errors: Of the frequencies, relative. A field's squared error is about as large.
    """
    radius = 1 + ACROSS_THE_AIR * (space.partition.radius - 1)
    highest = space.sector.order + scatterer.exterior.far_field.highest_order(float(abs(omega).max()))
    for _ in range(MOST_DOUBLINGS):
        harmonics, shares = _shares_on_sphere(scatterer, space, fields, radius, highest)
        if shares.sum(axis=1).min() > ENOUGH_OF_FIELD:
            break
        highest *= 2
    noise = np.maximum(errors, FAINTEST_SHARE)
    return [_strongest(harmonics, shares[mode], radius * omega[mode], noise[mode]) for mode in range(len(omega))]
