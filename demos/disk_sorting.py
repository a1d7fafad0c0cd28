"""Which eigenvalues of a coarse mesh are resonances?

The disk of index 2, 0.2 off the centre of a DtN boundary at a = 2 or 3, with quadratic elements on three
meshes, in TM and TE. More air and coarser meshes give more spurious modes, and the indicator marks them.
"""

import warnings
from pathlib import Path

from _output import INDICATOR, mark, one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

DISK = fr.Disk(center=(0.2, 0), radius=1, material=fr.Material(index=2))


def main(quick: bool = False, folder: Path | None = None) -> dict[tuple[str, float, int], int]:
    """Gives the number of rejected modes by (physics, mesh size, a)."""
    window = fr.Window(real=(3, 4.5) if quick else (0.5, 6), imag=(-1.5, 0))
    sizes, rejected = (0.6, 0.2) if quick else (0.6, 0.3, 0.15), {}
    for physics in ["TM"] if quick else ["TM", "TE"]:
        problem = fr.Problem(physics=physics, shapes=[DISK], window=window)
        figure, exact = (Figure(figsize=(10, 2.7 * len(sizes)), layout="constrained"), fr.exact.frequencies(problem))
        panels = figure.subplots(len(sizes), 2, sharex=True, sharey=True)
        for row, size in zip(panels, sizes):
            for axes, a in zip(row, (2, 3)):
                with warnings.catch_warnings(action="ignore", category=fr.ShortfallWarning):  # coarse on purpose
                    spectrum = fr.solve(problem, degree=2, mesh_size=size, center=(0, 0), radius=a, tolerance=1e-3)
                colours = spectrum.plot(axes=axes)
                mark(axes, exact)
                rejected[physics, size, a] = len(spectrum.modes) - len(spectrum.resonances)
                axes.set_title(f"{physics}, a = {a}, h = {size}: {rejected[physics, size, a]} rejected", fontsize=10)
                axes.label_outer()
        figure.colorbar(colours, ax=panels, shrink=0.7, label=INDICATOR)
        one_legend(figure)
        save(figure, f"disk_sorting_{physics.lower()}", folder)
    return rejected


if __name__ == "__main__":
    main()
