"""A metasurface's Fano line as its symmetry is broken.

Each 800 nm of glass carries two silicon bars, 200 nm high, with the widths (1 ± α) · 200 nm and E along them. With
α = 0, the mode in which they swing against each other can't radiate. Otherwise its amplitude in the open order grows
as α, so it shows in the transmission as a line with Q ∝ 1/α² (Koshelev and others, Physical Review Letters 121, 193903,
2018).
"""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure

import fenics_resonances as fr

SILICON = fr.Material(index=3.5)
GLASS = fr.Layer(bounds=(-np.inf, 0), material=fr.Material(index=1.45))
WINDOW = fr.Window(real=(0.64, 0.69), imag=(-0.01, 0), unit="eV")


def metasurface(asymmetry: float) -> fr.Problem:
    wide = fr.Rectangle(center=(-200, 100), size=(200 * (1 + asymmetry), 200), material=SILICON)
    narrow = fr.Rectangle(center=(200, 100), size=(200 * (1 - asymmetry), 200), material=SILICON)
    lattice = fr.Lattice(vectors=[(800, 0)])
    return fr.Problem(
        physics="TM", length_unit="nm", shapes=[wide, narrow], layers=[GLASS], lattice=lattice, window=WINDOW
    )


def across_line(resonance: complex, count: int) -> np.ndarray:
    """Frequencies all over the window, which crowd within the width of a resonance."""
    ends = np.arcsinh((np.array(WINDOW.real) - resonance.real) / -resonance.imag)
    frequencies = resonance.real - resonance.imag * np.sinh(np.linspace(*ends, count))
    return frequencies.clip(*WINDOW.real)


def main(quick: bool = False, folder: Path | None = None) -> tuple[np.ndarray, list[fr.Mode], list]:
    """Gives each α with its mode, and with the response to light along the normal."""
    asymmetries = np.array([0.025, 0.05] if quick else [0.025, 0.05, 0.1, 0.15, 0.2])
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    lines, quality = figure.subplots(1, 2, width_ratios=[3, 2])
    modes, responses = [], []
    for asymmetry in asymmetries:
        spectrum = fr.solve(metasurface(asymmetry))
        (mode,) = spectrum.resonances
        response = spectrum.response(fr.PlaneWave(direction=(0, -1)), across_line(mode.frequency, 25 if quick else 90))
        (line,) = lines.plot(response.frequencies, response.total_transmission, lw=1.2, label=f"α = {asymmetry:g}")
        quality.loglog(asymmetry, mode.q_factor, "o", color=line.get_color())
        modes.append(mode)
        responses.append(response)

    lines.set(xlabel="photon energy (eV)", ylabel="transmission", xlim=WINDOW.real, ylim=(0, 1), title="The Fano line")
    lines.legend(frameon=False)
    inverse_square = modes[0].q_factor * (asymmetries[0] / asymmetries) ** 2
    quality.loglog(asymmetries, inverse_square, "k--", lw=0.8, label="∝ 1/α²", zorder=1)
    quality.set(xlabel="asymmetry α", ylabel="Q", title="Its Q")
    quality.set_xticks(asymmetries, [f"{asymmetry:g}" for asymmetry in asymmetries])
    quality.set_xticks([], minor=True)
    quality.legend(frameon=False)
    save(figure, "fano_metasurface", folder)
    return asymmetries, modes, responses


if __name__ == "__main__":
    main()
