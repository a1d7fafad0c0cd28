"""The resonances of a row or a crystal of disks, from their multipole coefficients and Ewald's lattice sums.

The sums are σ_l = Σ exp(i k_B·R) H_l(k|R|) exp(ilφ_R) over the lattice's points R ≠ 0. They are the derivatives
(∂x ± i∂y)^|l|, at the origin, of the Green function less its own source. Ewald's method splits that function into

    Σ_κ exp(iκ·r) exp((k² - κ²)/4E²) / (A (κ² - k²))  +  Σ_R exp(i k_B·R) Σ_j (k/2E)^2j E_(j+1)(E²|r - R|²) / (4π j!),

where A is the cell's area. For a row, the sum over κ_y is an integral. See Linton, SIAM Review 52, 630 (2010).
The lattice's shortest vector should be about 1.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from periodic_layers import coefficients, normal_wavenumber, roots_between, wavevectors
from scipy.special import comb, erfc, expi, expn, factorial, gamma, gammaincc, hankel1, jv

import fenics_resonances as fr

# For gaps of 0.3 periods, this leaves less than 1e-9.
HIGHEST_ORDER = 12
ORDERS = np.arange(-HIGHEST_ORDER, HIGHEST_ORDER + 1)
# The orders l ≥ 0 of the sums that couple them.
STEPS = np.arange(2 * HIGHEST_ORDER + 1)
# Ewald's E. The two parts cancel to exp(-k²/4E²), which is harmless up to k = 15.
SPLIT = 2.5
# Both sums end where their Gaussian's argument is this. It outweighs the highest power by then.
GAUSSIAN_REACH = 8
# The powers j of the series in k².
POWERS = np.arange(45)
# The determinant is smooth, and costs far more than a film's relation.
POINTS_PER_SIDE = 24

# From wavenumbers to the derivatives (∂x + i∂y)^l of one part, with a row for each wavenumber and a column for each l.
Part = Callable[[np.ndarray], np.ndarray]


def _exponential_integral(order: np.ndarray, x: np.ndarray) -> np.ndarray:
    """E_n(x), which for n ≤ 0 is x^(n-1) Γ(1 - n, x)."""
    exponent = np.maximum(1 - order, 1)
    incomplete = gamma(exponent) * gammaincc(exponent, x) / x**exponent
    return np.where(order > 0, expn(np.maximum(order, 1), x), incomplete)


def _near_part(vectors: np.ndarray, bloch: np.ndarray) -> Part:
    """The sum over R. With Z = R_x + iR_y, each derivative gives a factor 2E²Z, and lowers the order of E_n."""
    reach = GAUSSIAN_REACH / SPLIT
    bounds = np.ceil(reach * np.linalg.norm(np.linalg.pinv(vectors), axis=0)).astype(int)
    series = np.zeros((len(POWERS), len(STEPS)), complex)
    for indices in product(*(range(-bound, bound + 1) for bound in bounds)):
        point = complex(*(indices @ vectors))
        if 0 < abs(point) < reach:
            integrals = _exponential_integral(POWERS[:, None] + 1 - STEPS, abs(SPLIT * point) ** 2)
            series += np.exp(2j * np.pi * (indices @ bloch)) * (2 * SPLIT**2 * point) ** STEPS * integrals
    series /= 4 * np.pi * factorial(POWERS)[:, None]

    def part(k: np.ndarray) -> np.ndarray:
        x = (k / (2 * SPLIT)) ** 2
        derivatives = x[:, None] ** POWERS @ series
        # The term R = 0, less the source's own wave iH₀/4.
        derivatives[:, 0] += expi(x) / (4 * np.pi) - 0.25j
        return derivatives

    return part


def _far_part_of_crystal(vectors: np.ndarray, bloch: np.ndarray) -> Part:
    """The sum over κ. Each derivative gives a factor i(κ_x + iκ_y)."""
    kappa = wavevectors(vectors, bloch, 2 * SPLIT * GAUSSIAN_REACH) @ [1, 1j]
    factors = (1j * kappa[:, None]) ** STEPS / abs(np.linalg.det(vectors))

    def part(k: np.ndarray) -> np.ndarray:
        excess = abs(kappa) ** 2 - k[:, None] ** 2
        return np.exp(-excess / (2 * SPLIT) ** 2) / excess @ factors

    return part


def _far_part_of_row(vectors: np.ndarray, bloch: np.ndarray) -> Part:
    """The sum over κ along x. Each derivative gives a factor iκ - q, under an integral over q = κ_y.

    That leaves the even moments M_m = ∫ q^m exp((β² - q²)/4E²) / (q² - β²) dq/2π, with

        M_0 = i erfc(-iβ/2E) / 2β,    M_(m+2) = β² M_m + exp(β²/4E²) (2E)^(m+1) Γ((m + 1)/2) / 2π.
    """
    kappa = wavevectors(vectors, bloch, 2 * SPLIT * GAUSSIAN_REACH)[:, 0]
    period = np.linalg.norm(vectors)
    factors = {m: comb(STEPS, m) * (1j * kappa[:, None]) ** np.maximum(STEPS - m, 0) / period for m in STEPS[::2]}

    def part(k: np.ndarray) -> np.ndarray:
        beta = normal_wavenumber(1.0, abs(kappa), k[:, None])
        gaussian = np.exp((beta / (2 * SPLIT)) ** 2)
        moment = 0.5j * erfc(-0.5j * beta / SPLIT) / beta
        derivatives = np.zeros((len(k), len(STEPS)), complex)
        for m, factor in factors.items():
            derivatives += moment @ factor
            moment = beta**2 * moment + gaussian * (2 * SPLIT) ** (m + 1) * gamma((m + 1) / 2) / (2 * np.pi)
        return derivatives

    return part


def lattice_sums(vectors: np.ndarray, bloch: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function from wavenumbers to σ_l, with a row for each, and l from -2 to 2 times `HIGHEST_ORDER` along it."""
    far_part = _far_part_of_row if len(vectors) == 1 else _far_part_of_crystal
    # σ_(-l) is (-1)^l times the σ_l of the lattice's mirror image.
    lattices = (vectors, vectors * [1, -1])
    parts = [(_near_part(lattice, bloch), far_part(lattice, bloch)) for lattice in lattices]

    def sums(k: np.ndarray) -> np.ndarray:
        own, mirrored = (-4j * (near(k) + far(k)) / k[:, None] ** STEPS for near, far in parts)
        negative = (-1) ** STEPS * mirrored
        return np.hstack([negative[:, :0:-1], own])

    return sums


def _with_slope(function: Callable, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A cylinder function Z and its slope Z_m' = m Z_m/x - Z_(m+1), in a column for each |m| of `ORDERS`."""
    values = function(np.arange(HIGHEST_ORDER + 2), x[:, None])
    m = abs(ORDERS)
    return values[:, m], m * values[:, m] / x[:, None] - values[:, m + 1]


class Disks(NamedTuple):
    """One disk to a cell, in a lossless and constant host."""

    physics: str
    material: fr.Material
    radius: float
    host: fr.Material

    @property
    def host_index(self) -> float:
        return np.real(coefficients(self.physics, self.host, 1.0)[1]) ** 0.5

    def _response(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """D and N by order, where a wave J_m e^(imφ) that falls on a disk scatters into -(N/D) H_m e^(imφ)."""
        rho, squared_index = coefficients(self.physics, self.material, omega)
        host_rho, _ = coefficients(self.physics, self.host, omega)
        x = self.host_index * omega * self.radius
        contrast = np.sqrt(squared_index + 0 * omega) / self.host_index
        inside, slope = _with_slope(jv, contrast * x)
        flux = slope * (contrast * rho / host_rho)[:, None]
        regular, regular_slope = _with_slope(jv, x)
        outgoing, outgoing_slope = _with_slope(hankel1, x)
        # This makes both even in the contrast, whose sign is arbitrary, and D of a moderate size.
        scale = x[:, None] / contrast[:, None] ** abs(ORDERS)
        return scale * (inside * outgoing_slope - flux * outgoing), scale * (inside * regular_slope - flux * regular)

    def _determinant(self, sums: Callable, typical: float, omega: np.ndarray) -> np.ndarray:
        """Of D_m b_m + N_m Σ σ_(n-m) b_n, with each amplitude scaled by its wave on the rim at a typical frequency."""
        denominator, numerator = self._response(omega)
        sizes = abs(hankel1(ORDERS, self.host_index * typical * self.radius))
        translation = sums(self.host_index * omega)[:, ORDERS - ORDERS[:, None] + 2 * HIGHEST_ORDER]
        matrices = (numerator * sizes)[:, :, None] * translation / sizes
        diagonal = np.arange(len(ORDERS))
        matrices[:, diagonal, diagonal] += denominator
        return np.linalg.det(matrices)

    def resonances(self, vectors: np.ndarray, bloch: np.ndarray, window: fr.Window) -> np.ndarray:
        """On a lattice of one vector along x, or of any two, as rows."""
        determinant = partial(self._determinant, lattice_sums(vectors, bloch), np.mean(window.real))
        nearby = wavevectors(vectors, bloch, 1.5 * self.host_index * window.real[1])
        light_lines = np.linalg.norm(nearby, axis=1) / self.host_index
        is_row = len(vectors) == 1

        def relation(omega: np.ndarray) -> np.ndarray:
            """Each κ gives the determinant a factor 1/β in a row, and 1/β² in a crystal. Those are taken out."""
            betas = normal_wavenumber(1.0, light_lines, omega[:, None])
            return determinant(omega) * betas.prod(axis=1) ** len(vectors)

        thresholds = light_lines if is_row else []
        return np.array(roots_between(relation, thresholds, window, POINTS_PER_SIDE), complex)
