"""The resonances of several separate disks, from their multipole coefficients and Graf's addition theorem."""

from itertools import permutations

import numpy as np
from scipy.special import h1vp, hankel1, jv, jvp

import fenics_resonances as fr
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import roots_in

# For gaps of a quarter of the radii's sum, this leaves less than 1e-9.
HIGHEST_ORDER = 16
ORDERS = np.arange(-HIGHEST_ORDER, HIGHEST_ORDER + 1)


def _response(physics: str, disk: fr.Disk, omega: complex) -> tuple[np.ndarray, np.ndarray]:
    """D and N by order, where a wave J_m e^(imφ) that falls on the disk scatters into -(N/D) H_m e^(imφ)."""
    index, x = disk.material.index, omega * disk.radius
    inside, slope = jv(ORDERS, index * x), jvp(ORDERS, index * x) * (index if physics == "TM" else 1 / index)
    scale = x / index ** abs(ORDERS)
    denominator = inside * h1vp(ORDERS, x) - slope * hankel1(ORDERS, x)
    return scale * denominator, scale * (inside * jvp(ORDERS, x) - slope * jv(ORDERS, x))


def _matrix(problem: fr.Problem, omega: complex, typical: float) -> np.ndarray:
    """For the outgoing amplitudes, each scaled by the size of its wave on the rim at a typical frequency."""
    disks = problem.shapes
    responses = [_response(problem.physics, disk, omega) for disk in disks]
    sizes = [abs(hankel1(ORDERS, typical * disk.radius)) for disk in disks]
    blocks = [[np.diag(denominator)] * len(disks) for denominator, _ in responses]
    steps = np.arange(-2 * HIGHEST_ORDER, 2 * HIGHEST_ORDER + 1)
    for target, source in permutations(range(len(disks)), 2):
        offset = complex(*np.subtract(disks[target].center, disks[source].center))
        waves = hankel1(steps, omega * abs(offset)) * np.exp(1j * steps * np.angle(offset))
        translation = waves[ORDERS - ORDERS[:, None] + 2 * HIGHEST_ORDER]
        blocks[target][source] = (responses[target][1] * sizes[target])[:, None] * translation / sizes[source]
    return np.block(blocks)


def disk_resonances(problem: fr.Problem, window: fr.Window) -> np.ndarray:
    """For disks of constant index in vacuum, without units."""
    box = FrequencyBox(*window.real, window.imag[0], 0.01)

    def determinant(omega: np.ndarray) -> np.ndarray:
        return np.array([np.linalg.det(_matrix(problem, value, box.center.real)) for value in omega])

    return np.array(roots_in(determinant, box, 48), complex)
