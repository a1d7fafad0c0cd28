"""Sound in 3D: a ball in which the speed of sound is half that outside.

A resonance of angular order l occurs 2l + 1 times.
"""

from pathlib import Path

from _output import INDICATOR, mark, one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

BALL = fr.Ball(center=(0.2, 0, 0), radius=1, material=fr.Material(sound_speed=0.5))


def main(quick: bool = False, folder: Path | None = None) -> fr.Spectrum:
    window = fr.Window(real=(0.5, 1.8 if quick else 3.5), imag=(-0.6, 0))
    problem = fr.Problem(physics="acoustic", shapes=[BALL], window=window)
    spectrum = fr.solve(problem)

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.add_subplot(title=f"Acoustic ball: {len(spectrum.resonances)} resonances")
    figure.colorbar(spectrum.plot(axes=axes), label=INDICATOR)
    mark(axes, fr.exact.frequencies(problem))
    for exact in fr.exact.resonances(problem):
        z = exact.frequency
        count = sum(abs(mode.frequency - z) < 1e-3 * abs(z) for mode in spectrum.resonances)
        axes.annotate(
            f"l = {exact.order}\n×{count}",
            (z.real, z.imag),
            (0, -7),
            textcoords="offset points",
            ha="center",
            va="top",
            size=8,
        )
    one_legend(figure)
    save(figure, "ball", folder)
    return spectrum


if __name__ == "__main__":
    main()
