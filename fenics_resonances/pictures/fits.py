"""Optical data beside their pole models."""

import numpy as np
from matplotlib.figure import Figure

from fenics_resonances.pictures.figures import Destination, finish, new_figure
from fenics_resonances.scaled.structure import ScaledStructure


def plot_fits(structure: ScaledStructure, file: Destination) -> Figure:
    """One row for each fitted material, with the window shaded."""
    figure = new_figure(file, (8, 3 * len(structure.fits)))
    window = structure.window.box.scaled(structure.frequency_in("eV"))
    for row, (name, fit) in zip(figure.subplots(len(structure.fits), 2, squeeze=False), structure.fits.items()):
        energy = np.linspace(fit.energy[0], fit.energy[-1], 300)
        for axes, part, label in zip(row, (np.real, np.imag), ("Re ε", "Im ε")):
            axes.axvspan(window.left, window.right, color="0.93", label="window")
            axes.plot(fit.energy, part(fit.permittivity), "o", markersize=3, color="0.3", label="data")
            axes.plot(energy, part(fit.model.permittivity(energy)), color="crimson", lw=1.2, label="model")
            axes.set(xlabel="photon energy (eV)", ylabel=label)
        row[0].set_title(f"{name}: error {fit.error:.1e}", parse_math=False)
        row[1].legend(frameon=False)
    return finish(figure, file)
