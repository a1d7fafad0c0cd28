"""The extinction of a gold dimer, split into its modes.

Two gold wires of radius 20 nm, 1 nm apart in glass, are lit with the electric field along their axis (TE).
"""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure

import fenics_resonances as fr

WIRES = [fr.Disk(center=(x, 0), radius=20, material="gold") for x in (-20.5, 20.5)]
DIMER = fr.Problem(physics="TE", shapes=WIRES, length_unit="nm", background=fr.Material(index=1.5))


def main(quick: bool = False, folder: Path | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Gives the extinction from the expansion and from direct solves, at the same energies."""
    window = fr.Window(real=(1.3, 2 if quick else 2.33), imag=(-0.2 if quick else -0.25, 0), unit="eV")
    spectrum = fr.solve(DIMER, window, tolerance=1e-4)
    light, energies = fr.PlaneWave(direction=(0, 1)), np.linspace(1.35, window.real[1] - 0.03, 300)
    expansion, direct = spectrum.expansion(light, energies), spectrum.response(light, energies[10::20])

    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.add_subplot(xlabel="photon energy (eV)", ylabel="extinction cross-section (nm)", title="Gold dimer")
    axes.plot(energies, expansion.extinction, "k", label="modal expansion")
    axes.plot(direct.frequencies, direct.extinction, "ko", fillstyle="none", label="direct solves")
    for mode, share in zip(spectrum.resonances, expansion.shares):
        if abs(share).max() > 0.02 * expansion.extinction.max():
            axes.plot(energies, share, label=f"mode {mode.frequency:.3f} eV".replace("j", "i"))
    axes.plot(energies, expansion.background, "--", color="0.5", label="background")
    axes.axhline(0, color="0.8", lw=0.6, zorder=0)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save(figure, "gold_dimer", folder)
    return expansion.extinction[10::20], direct.extinction


if __name__ == "__main__":
    main()
