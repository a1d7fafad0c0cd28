"""The Purcell spectrum of a cavity of rods.

Two hexagonal rings of GaAs rods (ε = 11.4, radius 0.15 of the period) surround an empty site, where a
line source sits (TM). One resonance explains the enhancement of its emission.
"""

from itertools import product
from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import fenics_resonances as fr

PERIOD = 600.0
ROD = fr.Material(permittivity=11.4)


def main(quick: bool = False, folder: Path | None = None) -> tuple[float, float]:
    """Gives the mode's Purcell factor, and the local density of states at its frequency from a direct solve."""
    rings = 1 if quick else 2
    sites = [(i, j) for i, j in product(range(-2, 3), repeat=2) if 0 < max(abs(i), abs(j), abs(i + j)) <= rings]
    centers = PERIOD * np.array(sites) @ [[1, 0], [0.5, 0.75**0.5]]
    rods = [fr.Disk(center=tuple(center), radius=0.15 * PERIOD, material=ROD) for center in centers]
    window = fr.Window(real=(0.8, 0.95), imag=(-0.06, 0), unit="eV")
    spectrum = fr.solve(fr.Problem(physics="TM", shapes=rods, length_unit="nm"), window, tolerance=1e-5)
    mode = max(spectrum.resonances, key=lambda mode: mode.purcell_factor((0, 0)))
    peak, width, source = mode.frequency.real, -mode.frequency.imag, fr.PointSource(position=(0, 0))
    energies = np.clip(peak + width * np.linspace(-8, 8, 400), *window.real)
    expansion = spectrum.expansion(source, energies)
    direct = spectrum.response(source, [peak, *energies[20::40]])
    purcell, volume = float(mode.purcell_factor((0, 0))), mode.mode_volume((0, 0))

    figure = Figure(figsize=(10, 4), layout="constrained")
    field, curve = figure.subplots(1, 2, width_ratios=(1, 1.25))
    x = np.linspace(-1, 1, 20 if quick else 140) * 0.72 * spectrum.settings["radius"]
    values = abs(mode.evaluate(np.stack(np.meshgrid(x, x), axis=-1)))
    image = field.pcolormesh(x, x, values / values.max(), shading="gouraud", cmap="inferno")
    figure.colorbar(image, label="|E| / max |E|", shrink=0.85)
    for center in centers:
        field.add_patch(Circle(center, 0.15 * PERIOD, fill=False, color="white", lw=0.8))
    field.set(aspect="equal", xlabel="x (nm)", ylabel="y (nm)", xlim=x[[0, -1]], ylim=x[[0, -1]])
    field.set_title(f"Q = {mode.q_factor:.0f}, Re V = {volume.real / 1e6:.3f} µm²")
    curve.plot(energies, expansion.ldos, label="modal expansion")
    curve.plot(direct.frequencies, direct.ldos, "ko", fillstyle="none", label="direct solves")
    curve.axhline(purcell, color="C3", ls=":", label=f"Purcell factor {purcell:.1f}")
    curve.set(xlabel="photon energy (eV)", ylabel="emission, relative to vacuum", ylim=(0, 1.08 * purcell))
    curve.legend(frameon=False, loc="upper right", bbox_to_anchor=(1, 0.9), fontsize=9)
    save(figure, "rod_cavity", folder)
    return purcell, float(direct.ldos[0])


if __name__ == "__main__":
    main()
