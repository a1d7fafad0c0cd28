"""The choice of the constant stretch s = 1 + iσ of a PML round a box of layers.

A wave exp(ikx) becomes exp(iksx), so it decays if ks lies in the upper half-plane. The further that is from the real
axis, the fewer cells absorb it. The stretch also turns the layers' continuum, which must keep clear of the window.
"""

import numpy as np

from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.scaled.continuum import Continuum

# The largest angle of a stretch. Near fields still decay at it.
MOST_ANGLE = np.radians(80)
# If the balanced stretch won't do, the others that are tried begin this far beyond the steepest frequency's angle.
BEYOND_WINDOW = np.radians(12)
# The number of those others, which reach up to `MOST_ANGLE`.
ANGLES_TRIED = 6
# A stretch isn't turned by less than this, which gains less than its check costs.
WORTH_TURNING = np.radians(3)


def balanced_angle(wavenumbers: np.ndarray) -> float:
    """The stretch's angle θ at which the steepest of some waves decays as fast as a near field, or a flatter wave.

    The angles of ks run from lowest + θ to highest + θ, where a near field has arg k = π/2. The two ends are equally
    far from the real axis if lowest + θ = π - (highest + θ).
    """
    angles = np.angle(wavenumbers)
    highest = max(angles.max(), np.pi / 2)
    balanced = (np.pi - angles.min() - highest) / 2
    return min(balanced, MOST_ANGLE)


def _stretch_of(angle: float) -> complex:
    return complex(1, np.tan(angle))


def _nearest_clear_stretch(continuum: Continuum, omega: np.ndarray, angles_tried: int) -> complex | None:
    """Of the stretches tried whose continuum misses the window, the nearest to the balanced one, if there is any."""
    balanced = balanced_angle(omega)
    steepest = -np.angle(omega).min()
    least = min(steepest + BEYOND_WINDOW, MOST_ANGLE)
    others = np.linspace(least, MOST_ANGLE, angles_tried)
    nearest_first = abs(others - balanced).argsort()
    for angle in [balanced, *others[nearest_first]]:
        stretch = _stretch_of(angle)
        if not continuum.meets_window(stretch):
            return stretch
    return None


def stretch_factor(continuum: Continuum, requirements: Requirements, angles_tried: int = ANGLES_TRIED) -> complex:
    """The user's stretch, or else the best whose continuum keeps clear of the window, or else the balanced one.

    Args:
        continuum: As seen from the frequencies of the requirements.
        requirements: For one branch.
        angles_tried: How many stretches are tried besides the balanced one.
    """
    if requirements.settings.pml_strength:
        return 1 + 1j * requirements.settings.pml_strength
    omega = requirements.omega
    clear = _nearest_clear_stretch(continuum, omega, angles_tried)
    if clear is None:
        return _stretch_of(balanced_angle(omega))

    # Near its cut-off, a guided wave is far steeper than its frequency.
    all_waves = np.append(omega, continuum.slow_waves(omega, clear))
    angle = balanced_angle(all_waves)
    if abs(angle - np.angle(clear)) < WORTH_TURNING:
        return clear
    turned = _stretch_of(angle)
    return clear if continuum.meets_window(turned) else turned
