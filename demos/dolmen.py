"""A silver dolmen in full 3D: a bar and two rods, whose plasmons hybridise.

The structure and the reference values, which are good to about two digits, are those of the MAN toolbox's example
(Wu, Arrivault, Yan and Lalanne, Computer Physics Communications 284, 108627, 2023).
"""

from pathlib import Path

from mpi4py import MPI

import numpy as np
from _output import INDICATOR, mark, one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

PLASMA = 1.3659e16
SILVER = fr.DrudeLorentz(unit="rad/s", plasma=PLASMA, oscillators=[fr.Oscillator(damping=0.0023 * PLASMA)])
REFERENCE = np.array([426.9 - 10.8j, 470.5 - 10.4j, 491.8 - 27.9j])  # THz


def dolmen() -> fr.Problem:
    bar = fr.Box(center=(0, 65, 0), size=(128, 50, 20), material="silver")
    rods = [fr.Box(center=(x, -40, 0), size=(30, 100, 20), material="silver") for x in (-30, 30)]
    materials, window = (
        {"silver": fr.Material(drude_lorentz=SILVER)},
        fr.Window(real=(400, 520), imag=(-40, 0), unit="THz"),
    )
    return fr.Problem(physics="maxwell", shapes=[bar, *rods], materials=materials, length_unit="nm", window=window)


def main(quick: bool = False, folder: Path | None = None) -> fr.Spectrum:
    """The quick form has the bar alone."""
    problem = dolmen()
    if quick:
        problem = problem.replace(shapes=problem.shapes[:1])
    spectrum = fr.solve(problem, tolerance=2e-2)
    if MPI.COMM_WORLD.rank == 0:
        print(spectrum)
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.add_subplot(title="Silver dolmen")
    figure.colorbar(spectrum.plot(axes=axes), label=INDICATOR)
    mark(axes, REFERENCE, "MAN")
    one_legend(figure)
    save(figure, "dolmen", folder)
    return spectrum


if __name__ == "__main__":
    main()
