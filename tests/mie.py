"""The Mie series of concentric cylinders, by matching at all interfaces at once, and of a ball."""

import numpy as np
from scipy.special import h1vp, hankel1, jv, jvp, spherical_jn, spherical_yn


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


def ball_coefficients(x, index, count=14):
    """a_l and b_l of a ball with the size parameter x, for l = 1 to count (Bohren and Huffman, 4.53)."""
    orders = np.arange(1, count + 1)
    (psi, dpsi), (inner, dinner), (xi, dxi) = riccati(orders, x), riccati(orders, index * x), riccati(orders, x, True)
    electric = (index * inner * dpsi - psi * dinner) / (index * inner * dxi - xi * dinner)
    return orders, electric, (inner * dpsi - index * psi * dinner) / (inner * dxi - index * xi * dinner)


def riccati(orders, z, outgoing=False):
    """z j(z) or z h(z), and its derivative."""
    value, slope = (spherical_jn(orders, z, d) + 1j * outgoing * spherical_yn(orders, z, d) for d in (False, True))
    return z * value, value + z * slope


def ball_cross_sections(k, index):
    """Extinction and scattering of a ball of radius 1."""
    orders, a, b = ball_coefficients(k, index)
    return 2 * np.pi / k**2 * np.array([(a + b).real, abs(a) ** 2 + abs(b) ** 2]) @ (2 * orders + 1)


def ball_emission(k, index, distance):
    """The power of a radial and of a tangential dipole at a distance from its centre, over that in free space."""
    orders, a, b = ball_coefficients(k, index, 40)
    y, (xi, dxi) = k * distance, riccati(orders, k * distance, True)
    radial = 1 - 1.5 * ((2 * orders + 1) * orders * (orders + 1) * a * (xi / y**2) ** 2).real.sum()
    return radial, 1 - 0.75 * ((2 * orders + 1) * (a * (dxi / y) ** 2 + b * (xi / y) ** 2)).real.sum()
