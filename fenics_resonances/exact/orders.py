"""How far the search over angular orders must go, and how finely it must sample a contour."""

from itertools import pairwise

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.errors import InputError
from fenics_resonances.exact.laws import Law
from fenics_resonances.exact.structure import Structure
from fenics_resonances.exact.transfer import Wave, wave_in

# Plasmons are sought up to this order at most, to which the cylinder functions are exact.
HIGHEST_PLASMON_ORDER = 500
# The contrasts of ε are tried at so many points on each side of a box.
CONTRAST_SAMPLES = 200
# The wavenumbers are tried at so many points on each side of a box.
WAVENUMBER_SAMPLES = 8
# A wave that decays faster than this holds no resonance of its own.
OPAQUE = 40
# Each side of a contour begins with at least so many points.
FEWEST_POINTS = 32
# A side gets so many more for each unit of the largest wavenumber, as the relation oscillates with that.
POINTS_PER_WAVENUMBER = 4
# It keeps a denominator from vanishing between two equal media.
TINY = 1e-300


def _on_boundaries(boxes: list[FrequencyBox], per_side: int) -> np.ndarray:
    return np.concatenate([box.boundary(per_side) for box in boxes])


def _waves_inside(structure: Structure, law: Law, omega: np.ndarray) -> list[Wave]:
    """The wave in each medium that isn't a wall, from the centre outwards."""
    waves = []
    for medium in structure.media:
        if not medium.wall:
            waves.append(wave_in(medium, law, omega))
    return waves


def _plasmon_order(inner: Wave, outer: Wave, thinnest: float) -> float:
    """A bound at one interface: the sum of what curvature, retardation and the thinnest shell each allow.

    Plasmons need a contrast C = |ρ₁ - ρ₂|/|ρ₁ + ρ₂| above 1. The three orders are then C/2, the wavenumber
    √((ρ₁²k₁² - ρ₂²k₂²)/(ρ₁² - ρ₂²)) of the plasmon on a flat interface, and ln C over `thinnest`, which is the least
    logarithm of the ratio of a shell's radii.
    """
    contrast = abs(inner.rho - outer.rho) / abs(inner.rho + outer.rho)
    by_curvature = contrast / 2
    numerator = (inner.rho * inner.k) ** 2 - (outer.rho * outer.k) ** 2
    denominator = inner.rho**2 - outer.rho**2 + TINY
    by_retardation = np.sqrt(abs(numerator / denominator))
    by_thickness = np.log(np.maximum(contrast, 1)) / thinnest
    orders = by_curvature + by_retardation + by_thickness
    return orders[contrast > 1].max(initial=0)


def _highest_plasmon_order(structure: Structure, law: Law, boxes: list[FrequencyBox]) -> float:
    omega = _on_boundaries(boxes, CONTRAST_SAMPLES)
    waves = _waves_inside(structure, law, omega)
    background = Wave(rho=np.ones_like(omega), k=omega)
    radii = np.array(structure.edges[1:])
    thinnest = np.log(radii[1:] / radii[:-1]).min(initial=np.inf)
    highest = 0.0
    for inner, outer in pairwise([*waves, background]):
        highest = max(highest, _plasmon_order(inner, outer, thinnest))
    if highest > HIGHEST_PLASMON_ORDER:
        raise InputError(
            f"window: plasmons up to about the order {highest:.0f} may resonate in it, as a permittivity is nearly "
            "minus its neighbour's; pass left_out=spectrum.left_out, or move the window"
        )
    return highest


def highest_expected_order(structure: Structure, law: Law, boxes: list[FrequencyBox]) -> float:
    """The angular order up to which disks or balls may resonate: that of the shortest wave, plus that of plasmons.

    Args:
        structure: Concentric shells. Their radius is 1, so a wavenumber along the surface is an order.
        law: Of the family of waves.
        boxes: The scaled frequencies that are searched.
    """
    omega = _on_boundaries(boxes, WAVENUMBER_SAMPLES)
    wavenumber = abs(omega).max()
    for wave in _waves_inside(structure, law, omega):
        travelling = wave.k[abs(wave.k.imag) < OPAQUE]
        wavenumber = max(wavenumber, abs(travelling.real).max(initial=0))
    return wavenumber + _highest_plasmon_order(structure, law, boxes)


def points_per_side(structure: Structure, law: Law, boxes: list[FrequencyBox]) -> int:
    """How many points on each side of a box resolve the oscillation of the relation.

    Args:
        structure: Slabs or shells.
        law: Of the family of waves.
        boxes: The scaled frequencies that are searched.
    """
    omega = _on_boundaries(boxes, WAVENUMBER_SAMPLES)
    wavenumber = abs(omega).max()
    for wave in _waves_inside(structure, law, omega):
        wavenumber = max(wavenumber, abs(wave.k).max())
    return int(FEWEST_POINTS + POINTS_PER_WAVENUMBER * wavenumber)
