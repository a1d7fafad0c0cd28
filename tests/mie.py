"""The Mie series of concentric cylinders, by matching at all interfaces at once."""

import numpy as np
from scipy.special import h1vp, hankel1, jv, jvp


def cross_sections(physics, k, radii, permittivities):
    """Extinction and scattering at the vacuum wavenumber k. The layers ascend; the last is the background."""
    index = np.sqrt(np.array(permittivities, complex))
    weight = index if physics == "TM" else 1 / index
    scattered = []
    for m in range(-25, 26):
        # The unknowns are the amplitudes of J and of H in each layer.
        matrix = np.zeros((2 * len(index), 2 * len(index)), complex)
        for i, radius in enumerate(radii):
            for layer, sign in ((i, 1), (i + 1, -1)):
                z = k * index[layer] * radius
                block = [[jv(m, z), hankel1(m, z)], [weight[layer] * jvp(m, z), weight[layer] * h1vp(m, z)]]
                matrix[2 * i : 2 * i + 2, 2 * layer : 2 * layer + 2] = sign * np.array(block)
        # The core has no H, and the incident J has amplitude one.
        inner = np.delete(matrix[:-2], [1, len(matrix) - 2], axis=1)
        scattered.append(np.linalg.solve(inner, -matrix[:-2, -2])[-1])
    return 4 / (k * index[-1].real) * np.array([-np.real(scattered).sum(), (np.abs(scattered) ** 2).sum()])
