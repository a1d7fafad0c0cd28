"""Where a metal's tip in 3D has a continuous spectrum. That range of ε is wider than at any of its edges.

At a tip the potential solves ∇·(c∇φ) = 0, where c is ε for light and 1/density for sound. It goes as r^ν. It is
unbounded once the mean of c over the solid angle has the sign of the blunt side, and has no finite energy from
Re ν = -1/2 on.
"""

import numpy as np

from fenics_resonances.scaled.waves import Waves

# The spectrum lies where the ratio of the two c is negative. Within this angle of that, no mesh resolves the tip.
NEAR_NEGATIVE = 0.2
# A side with more than this share of the solid angle is smooth.
BLUNTEST = 0.45
# A side with less than this share is the gap of a cusp.
SHARPEST = 1e-3


def critical_contrast(share: np.ndarray) -> np.ndarray:
    """The largest -c_tip/c_outside at which a tip that fills a share of the solid angle counts as critical.

    A round cone has ν = -1/2 at the contrast [P'(-x)/P(-x)] / [P'(x)/P(x)], for the Legendre function of that degree
    and the cosine x of its half angle. A tip with edges has it later, but before the mean of c vanishes. This is the
    geometric mean of the two: 6.1 for a cube, whose true value is 5.53 (Helsing and Perfekt, 2013).
    """
    from scipy.special import hyp2f1

    def slope(z: np.ndarray) -> np.ndarray:
        """The slope of ln P, but for a factor, at the argument 1 - 2z."""
        return hyp2f1(1.5, 1.5, 2, z) / hyp2f1(0.5, 0.5, 1, z)

    of_cone = slope(1 - share) / slope(share)
    return np.sqrt(of_cone * (1 - share) / share)


def _are_critical(shares: np.ndarray, is_tip: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """For each frequency, whether some regions together make a critical tip at any vertex.

    The contrast is -c_tip/c_outside, where each c is the mean over its side's solid angle.

    Args:
        shares: Of the solid angle, by (vertex, region).
        is_tip: Which regions make up the tip.
        coefficients: c by (region, frequency).
    """
    of_tip = shares @ is_tip
    is_sharp = (of_tip >= SHARPEST) & (of_tip < BLUNTEST)
    weights = shares[is_sharp]
    share = of_tip[is_sharp, None]
    inside = (weights * is_tip) @ coefficients / share
    outside = (weights * ~is_tip) @ coefficients / (1 - share)
    contrast = -inside / outside

    is_in_range = (contrast.real > 1) & (contrast.real < critical_contrast(share))
    is_nearly_real = abs(np.angle(contrast)) < NEAR_NEGATIVE
    return (is_in_range & is_nearly_real).any(axis=0)


def are_critical_at_tips(waves: Waves, shares: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """For each frequency, whether a tip has a continuous spectrum there or close by.

    Args:
        waves: Of a structure in 3D.
        shares: Of the solid angle, by (vertex, region).
        omega: Scaled frequencies.
    """
    regions = np.flatnonzero(shares.any(axis=0)).tolist()
    shares = shares[:, regions]
    coefficients = np.empty((len(regions), len(omega)), complex)
    for row, region in enumerate(regions):
        rho, eta = waves.coefficients(region, omega)
        coefficients[row] = waves.structure.physics.at_tips(rho, eta)

    # The frequencies are grouped by which regions are metals there. A tip is of metal, or is a pit in a metal.
    is_negative = coefficients.real < 0
    patterns, groups = np.unique(is_negative, axis=1, return_inverse=True)
    found = np.zeros(len(omega), bool)
    for group, is_metal in enumerate(patterns.T):
        in_group = groups == group
        for is_tip in (is_metal, ~is_metal):
            found[in_group] |= _are_critical(shares, is_tip, coefficients[:, in_group])
    return found
