"""A silicon pillar on glass, lit from above: where the scattered light goes, and the modes behind it."""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure

import fenics_resonances as fr

PILLAR = fr.Cylinder(center=(0, 0, 110), radius=250, height=220, material=fr.Material(index=3.5))
GLASS = fr.Layer(bounds=(-np.inf, 0), material=fr.Material(index=1.45))


def main(quick: bool = False, folder: Path | None = None) -> fr.Spectrum:
    problem = fr.Problem(physics="maxwell", shapes=[PILLAR], layers=[GLASS], length_unit="nm")
    low, high = (0.88, 0.93) if quick else (0.65, 1.25)
    # A wave along the axis drives only the order 1.
    window = fr.Window(real=(low, high), imag=(-0.12, 0), unit="eV")
    spectrum = fr.solve(problem, window, tolerance=1e-3 if quick else 1e-4, azimuthal_orders=[1])
    energies = np.linspace(low, high, 2 if quick else 200)
    response = (spectrum.response if quick else spectrum.expansion)(fr.PlaneWave(direction=(0, 0, -1)), energies)

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="photon energy (eV)", ylabel="cross-section over the pillar's area")
    area, labels = np.pi * PILLAR.radius**2, ("into the glass", "into the air")
    axes.stackplot(energies, response.down / area, response.up / area, labels=labels, colors=("#8da0cb", "#fc8d62"))
    axes.plot(energies, response.extinction / area, color="black", label="extinction")
    for mode in spectrum.resonances[::2]:
        note = f"Q = {mode.q_factor:.1f}, {mode.power_shares()['down']:.0%} down"
        axes.axvline(mode.frequency.real, color="0.3", linestyle=":")
        axes.annotate(note, (mode.frequency.real, 0.2), xytext=(3, 0), textcoords="offset points", rotation=90)
    axes.legend(frameon=False, loc="upper left")
    save(figure, "pillar_on_glass", folder)
    return spectrum


if __name__ == "__main__":
    main()
