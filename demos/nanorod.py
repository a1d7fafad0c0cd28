"""The Purcell spectrum of a dipole at the tip of a gold nanorod, and the one mode that explains it.

The rod is that of Bai and others, Optics Express 21, 27371 (2013).
"""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure

import fenics_resonances as fr

GOLD = fr.DrudeLorentz(unit="eV", plasma=8.3, oscillators=[fr.Oscillator(damping=0.093)])
ROD = fr.Cylinder(radius=15, height=100, material=fr.Material(drude_lorentz=GOLD))
TIP, ALONG = (0, 0, 60), (0, 0, 1)


def main(quick: bool = False, folder: Path | None = None) -> tuple[float, float]:
    problem = fr.Problem(physics="maxwell", shapes=[ROD], background=fr.Material(index=1.5), length_unit="nm")
    window = fr.Window(real=(1, 1.8), imag=(-0.2, 0), unit="eV")
    spectrum = fr.solve(problem, window, tolerance=1e-3 if quick else 1e-5, azimuthal_orders=[0])
    (mode,), dipole = spectrum.resonances, fr.PointSource(position=TIP, direction=ALONG)
    energies, checked = (
        np.linspace(1.05, 1.75, 300),
        np.array([mode.frequency.real, *([] if quick else (1.1, 1.25, 1.45, 1.7))]),
    )
    expansion, direct = spectrum.expansion(dipole, energies), spectrum.response(dipole, checked)

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="photon energy (eV)", ylabel="decay rate over that in the host")
    axes.plot(energies, expansion.ldos, color="black", label="the mode and a smooth background")
    axes.plot(energies, expansion.shares[0], "--", color="crimson", label=f"the {mode.multipole} mode alone")
    axes.plot(checked, direct.ldos, "o", color="royalblue", label="direct solves")
    volume = mode.mode_volume(TIP, ALONG)
    axes.set_title(f"10 nm from the tip: Q = {mode.q_factor:.1f}, V = ({volume.real:.0f}{volume.imag:+.0f}i) nm³")
    axes.legend(frameon=False, fontsize=8)
    save(figure, "nanorod", folder)
    return float(mode.purcell_factor(TIP, ALONG)), direct.ldos[0]


if __name__ == "__main__":
    main()
