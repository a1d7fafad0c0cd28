"""The exact resonances of a uniform round rod, seen as a chain of the period 1 in a background with c = 1."""

import numpy as np
from scipy.special import h1vp, hankel1, jv, jvp


def _across(omega, kappa):
    """q, which is outgoing to the right of the light line and decays to the left."""
    return np.where(omega.real > abs(kappa), np.sqrt(omega**2 - kappa**2), 1j * np.sqrt(kappa**2 - omega**2))


def acoustic_relation(radius, density, speed):
    """p and (1/ρ) ∂p/∂r are continuous."""

    def relation(omega, kappa, m):
        u = radius * np.sqrt((omega / speed) ** 2 - kappa**2)
        w = radius * _across(omega, kappa)
        return (u * jvp(m, u) / density - jv(m, u) * w * h1vp(m, w) / hankel1(m, w)) / u**m

    return relation


def fibre_relation(radius, permittivity):
    """The tangential E and H are continuous."""

    def relation(omega, kappa, m):
        u = radius * np.sqrt(permittivity * omega**2 - kappa**2)
        w = radius * _across(omega, kappa)
        inner = jvp(m, u) / u
        outer = jv(m, u) * h1vp(m, w) / (w * hankel1(m, w))
        coupling = m * kappa / omega * jv(m, u) * (1 / u**2 - 1 / w**2)
        return ((inner - outer) * (permittivity * inner - outer) - coupling**2) * w**2 / u ** (2 * m)

    return relation


def roots(relation, bloch, real, lowest, azimuthal_orders=range(5)):
    """Those in a window, once for each order of the chain and each azimuthal order m ≥ 0."""
    starts = np.add.outer(np.linspace(*real, 15), 1j * np.linspace(lowest, 0, 4)).ravel()
    found = []
    for kappa in 2 * np.pi * (bloch + np.arange(-2, 3)):
        for m in azimuthal_orders:
            with np.errstate(all="ignore"):
                omega = starts.copy()
                for _ in range(40):
                    values = relation(omega, kappa, m)
                    steps = 1e-7 * values / (relation(omega + 1e-7, kappa, m) - values)
                    omega -= steps
            is_root = (abs(steps) < 1e-10) & (abs(omega - abs(kappa)) > 1e-5)
            is_inside = (real[0] < omega.real) & (omega.real < real[1]) & (omega.imag > lowest)
            found += np.unique(omega[is_root & is_inside].round(7)).tolist()
    return np.sort_complex(found)
