"""Resonances accumulate at the critical points of a metal.

A silica rod (ε = 2) is coated with gold; the radii are 0.8 and 1 times ħc/eV = 197.327 nm. In TM the
resonances crowd at the poles of ε. In TE they also crowd where ε is minus that of the air or the silica.
"""

import warnings
from pathlib import Path

from _output import INDICATOR, mark, one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

SHAPES = [fr.Disk(radius=197.327, material="gold"), fr.Disk(radius=0.8 * 197.327, material=fr.Material(permittivity=2))]
CLOSE_UPS = {
    "TM": [(2.65, 3.1, -0.55, -0.25), (3.3, 4.5, -1.3, -0.7)],
    "TE": [(2.1, 3.1, -0.55, -0.1), (2.9, 4.5, -1.3, -0.55)],
}


def main(quick: bool = False, folder: Path | None = None) -> dict[str, fr.Spectrum]:
    window = fr.Window(real=(2.7, 3.1) if quick else (0.5, 6.5), imag=(-0.5 if quick else -1.3, 0), unit="eV")
    spectra = {}
    for physics in ["TM"] if quick else ["TM", "TE"]:
        problem = fr.Problem(physics=physics, shapes=SHAPES, length_unit="nm", window=window)
        # The window holds critical points, and reaches beyond the range of gold's model.
        with warnings.catch_warnings(action="ignore"):
            spectra[physics] = spectrum = fr.solve(problem, tolerance=1e-5)
        exact = fr.exact.frequencies(problem, left_out=spectrum.left_out)
        figure = Figure(figsize=(10, 7.5), layout="constrained")
        panels = figure.subplot_mosaic("AA;BC")
        for axes in panels.values():
            colours = spectrum.plot(axes=axes)
            mark(axes, exact)
        for key, (left, right, bottom, top) in zip("BC", CLOSE_UPS[physics]):
            panels[key].set(xlim=(left, right), ylim=(bottom, top))
            panels["A"].indicate_inset((left, bottom, right - left, top - bottom), edgecolor="0.3")
        panels["A"].set_title(f"Gold-coated disk, {physics}: {len(spectrum.resonances)} of {len(exact)} resonances")
        figure.colorbar(colours, ax=list(panels.values()), shrink=0.7, label=INDICATOR)
        one_legend(figure)
        save(figure, f"coated_disk_{physics.lower()}", folder)
    return spectra


if __name__ == "__main__":
    main()
