"""A graded material: the index falls smoothly from 2 at the centre of a disk to 1 at its rim.

A coarse discretisation with much air is sorted, and compared with the solver's own converged list.
"""

import warnings
from pathlib import Path

from _output import INDICATOR, mark, one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

BUMP = fr.Disk(radius=1, material=fr.Material(index="2 - 3*r**2 + 2*r**3"))


def main(quick: bool = False, folder: Path | None = None) -> dict[str, tuple[fr.Spectrum, fr.Spectrum]]:
    """Gives the coarse and the converged spectrum of each polarisation."""
    window = fr.Window(real=(0.5, 3.5 if quick else 7), imag=(-1.2 if quick else -1.6, 0))
    figure, spectra = Figure(figsize=(10, 4.2), layout="constrained"), {}
    panels = figure.subplots(1, 2, sharey=True)
    for axes, physics in zip(panels, ("TM", "TE")):
        problem = fr.Problem(physics=physics, shapes=[BUMP], window=window)
        with warnings.catch_warnings(action="ignore", category=fr.ShortfallWarning):  # coarse on purpose
            coarse = fr.solve(problem, degree=2, mesh_size=0.25, radius=2.5, tolerance=1e-3)
        spectra[physics] = coarse, fr.solve(problem, tolerance=1e-5)
        colours = coarse.plot(axes=axes)
        mark(axes, [mode.frequency for mode in spectra[physics][1].resonances], "converged")
        axes.set_title(f"Bump, {physics}: {len(coarse.resonances)} of {len(coarse.modes)} modes accepted")
        axes.label_outer()
    figure.colorbar(colours, ax=panels, label=INDICATOR)
    one_legend(figure)
    save(figure, "bump", folder)
    return spectra


if __name__ == "__main__":
    main()
