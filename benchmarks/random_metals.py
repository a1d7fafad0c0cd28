"""Seeded metal balls and pairs of them in full 3D, judged by a far more exact solve in their meridian plane."""

from pathlib import Path

import numpy as np
from random_problems import Drawn, log_uniform

import fenics_resonances as fr

# The solve in the plane has this share of the tolerance.
SHARE_OF_REFERENCE = 0.02
# The window ends where Re ε is about this multiple of minus the host's, short of a ball's plasmons of high order.
NEAREST_CONTRAST = 1.9


def metal_balls(seed: int, _: Path) -> Drawn:
    """Of a Drude metal. Every other one is a pair along any direction, with a gap of 5% to 40% of the radius."""
    generator = np.random.default_rng([seed, 21])
    model = fr.DrudeLorentz(
        unit="eV",
        plasma=generator.uniform(7, 9.5),
        epsilon_infinity=generator.uniform(1, 8),
        oscillators=[fr.Oscillator(damping=log_uniform(generator, 0.03, 0.15))],
    )
    metal, index, radius = fr.Material(drude_lorentz=model), generator.uniform(1, 1.5), generator.uniform(8, 30)
    shapes = [fr.Ball(center=tuple(generator.normal(scale=radius, size=3)), radius=radius, material=metal)]
    contrast = NEAREST_CONTRAST
    if seed % 2:
        other, gap = radius * generator.uniform(0.7, 1), radius * log_uniform(generator, 0.05, 0.4)
        direction = generator.normal(size=3)
        center = shapes[0].origin + (radius + gap + other) * direction / np.linalg.norm(direction)
        shapes.append(fr.Ball(center=tuple(center), radius=other, material=metal))
        # The gap pulls the bonding plasmons far down.
        contrast *= generator.uniform(1.3, 1.6)
    right = model.plasma / (model.epsilon_infinity + contrast * index**2) ** 0.5
    window = fr.Window(real=(0.72 * right, right), imag=(-0.08 * right, 0), unit="eV")
    tolerance = log_uniform(generator, 5e-3, 2e-2)
    problem = fr.Problem(
        physics="maxwell", shapes=shapes, background=fr.Material(index=index), length_unit="nm", window=window
    )

    def roots(window: fr.Window) -> np.ndarray:
        spectrum = fr.solve(problem, window, tolerance=SHARE_OF_REFERENCE * tolerance)
        if not spectrum.converged:
            raise RuntimeError(f"the reference of metal_balls {seed} is not confirmed: {spectrum.shortfalls}")
        return np.array([mode.frequency for mode in spectrum.resonances], complex)

    whole = problem.replace(solver=fr.Settings(tolerance=tolerance, symmetry="none"))
    return Drawn(whole, 3, roots, SHARE_OF_REFERENCE * tolerance)
