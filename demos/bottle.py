"""A bottle as its neck grows longer, beside the lumped formula of Helmholtz.

The formula takes the air in the neck for a mass and that in the body for a spring: ω² = c²S/(VL). Its length L is the
neck's plus a correction at each end: 0.82 radii where the neck meets the body's lid, as at a flange (Rayleigh), and
0.61 at its free end (Levine and Schwinger).
"""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure

import fenics_resonances as fr

SPEED, RADIUS, HEIGHT, NECK, WALL = 343.0, 40.0, 80.0, 10.0, 2.0  # m/s, and mm


def bottle(length: float) -> fr.Problem:
    lid, lip = HEIGHT + WALL, HEIGHT + length
    outside = [(0, -WALL), (RADIUS + WALL, -WALL), (RADIUS + WALL, lid), (NECK + WALL, lid), (NECK + WALL, lip)]
    inside = [(NECK, lip), (NECK, HEIGHT), (RADIUS, HEIGHT), (RADIUS, 0), (0, 0)]
    glass = fr.Revolution(profile=outside + inside, material="hard")
    return fr.Problem(physics="acoustic", shapes=[glass], background=fr.Material(sound_speed=SPEED), length_unit="mm")


def lumped(length: np.ndarray, correction: float = 0.82 + 0.61) -> np.ndarray:
    """In Hz."""
    return 1e3 * SPEED / (2 * np.pi) * np.sqrt(NECK**2 / (RADIUS**2 * HEIGHT * (length + correction * NECK)))


def main(quick: bool = False, folder: Path | None = None) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.array([30.0]) if quick else np.array([5.0, 10, 20, 30, 45, 60, 80])
    window = fr.Window(real=(100, 450), imag=(-20, 0), unit="Hz")
    modes = [fr.solve(bottle(length), window, tolerance=1e-4).resonances[0] for length in lengths]
    hertz, smooth = np.array([mode.frequency.real for mode in modes]), np.linspace(4, 82, 100)

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    pitch, quality = figure.subplots(1, 2)
    pitch.plot(smooth, lumped(smooth), color="0.3", label="Helmholtz's formula")
    pitch.plot(smooth, lumped(smooth, 0), ":", color="0.3", label="without end corrections")
    pitch.plot(lengths, hertz, "o", color="crimson", label="computed")
    pitch.set(xlabel="length of the neck (mm)", ylabel="frequency (Hz)", ylim=(120, 450), title="The bottle's note")
    pitch.legend(frameon=False)
    quality.plot(lengths, [mode.q_factor for mode in modes], "o-", color="crimson")
    quality.set(xlabel="length of the neck (mm)", ylabel="Q", ylim=0, title="Its Q, from radiation alone")
    save(figure, "bottle", folder)
    return hertz, lumped(lengths)


if __name__ == "__main__":
    main()
