"""Where a metal's tip in 3D has a continuous spectrum. That range of ε is wider than at any of its edges.

At a tip the potential goes as r^ν. It is unbounded once the mean of ε over the solid angle has the sign of the blunt
side, and has no finite energy from Re ν = -1/2 on.
"""

import numpy as np

from fenics_resonances.scaled.waves import Waves

# The spectrum lies where the ratio of the two ε is negative. Within this angle of that, no mesh resolves the tip.
NEAR_NEGATIVE = 0.2
# A side with more than the first share of the solid angle is smooth. One with less than the second is a cusp's gap.
BLUNTEST, SHARPEST = 0.45, 1e-3


def critical_contrast(share: np.ndarray) -> np.ndarray:
    """The largest -ε_tip/ε_outside at which a tip that fills a share of the solid angle counts as critical.

    A round cone has ν = -1/2 at the contrast [P'(-c)/P(-c)] / [P'(c)/P(c)], for the Legendre function of that degree
    and the cosine c of its half angle. A tip with edges has it later, but before the mean of ε vanishes. This is the
    geometric mean of the two: 6.1 for a cube, whose true value is 5.53 (Helsing and Perfekt, 2013).
    """
    from scipy.special import hyp2f1

    def slope(z: np.ndarray) -> np.ndarray:
        """Of ln P, but for a factor, at the argument 1 - 2z."""
        return hyp2f1(1.5, 1.5, 2, z) / hyp2f1(0.5, 0.5, 1, z)

    return np.sqrt(slope(1 - share) / slope(share) * (1 - share) / share)


def are_critical_at_tips(waves: Waves, shares: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """For each frequency, whether a tip has a continuous spectrum there or close by.

    Args:
        shares: Of the solid angle, by (vertex, region).
    """
    regions = np.flatnonzero(shares.any(axis=0)).tolist()
    epsilon = np.reshape([waves.interface_coefficient(region, omega) for region in regions], (len(regions), len(omega)))
    if waves.structure.physics.is_vector:
        epsilon = 1 / epsilon
    found = np.zeros(len(omega), bool)
    signs, which = np.unique(epsilon.real < 0, axis=1, return_inverse=True)
    for number, is_metal in enumerate(signs.T):
        own = epsilon[:, which == number]
        for is_tip in (is_metal, ~is_metal):
            of_tip = shares[:, regions] @ is_tip
            is_sharp = (of_tip >= SHARPEST) & (of_tip < BLUNTEST)
            weights, share = shares[is_sharp][:, regions], of_tip[is_sharp, None]
            contrast = -((weights * is_tip) @ own / share) / ((weights * ~is_tip) @ own / (1 - share))
            is_in_range = (contrast.real > 1) & (contrast.real < critical_contrast(share))
            found[which == number] |= (is_in_range & (abs(np.angle(contrast)) < NEAR_NEGATIVE)).any(axis=0)
    return found
