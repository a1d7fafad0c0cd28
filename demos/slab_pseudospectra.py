"""Does more air breed more eigenvalues?

The slab |x| ≤ 1 of index 2 (TM) is solved in (-a, a) for a = 1, 2, 3, with quadratic elements on two
meshes. The DtN and PML formulations gain false eigenvalues with a; the integral equation doesn't.
"""

import warnings
from pathlib import Path

import numpy as np
from _output import one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

WINDOW = fr.Window(real=(0.4, 8), imag=(-1.6, 0))
SLAB = fr.Problem(physics="TM", shapes=[fr.Interval(bounds=(-1, 1), material=fr.Material(index=2))], window=WINDOW)
NAMES = {"dtn": "DtN", "pml": "PML", "lippmann-schwinger": "Lippmann-Schwinger"}


def eigenvalues(formulation: str, settings: dict) -> np.ndarray:
    if formulation == "lippmann-schwinger":
        return fr.solve_integral_equation(SLAB, **settings).frequencies
    with warnings.catch_warnings(action="ignore", category=fr.ShortfallWarning):  # coarse on purpose
        return np.array([mode.frequency for mode in fr.solve(SLAB, truncation=formulation, **settings).modes])


def main(quick: bool = False, folder: Path | None = None) -> dict[str, list[int]]:
    """Gives the number of eigenvalues for each a, on the coarse mesh."""
    exact, counts = fr.exact.frequencies(SLAB), {name: [] for name in NAMES}
    for mesh, size in [("coarse", 0.25), ("fine", 0.125)][: 1 if quick else 2]:
        figure = Figure(figsize=(10, 7.2), layout="constrained")
        panels = figure.subplots(3, 3, sharex=True, sharey=True)
        for row, a in zip(panels, (1, 2, 3)):
            settings = {"degree": 2, "mesh_size": size, "radius": a}
            settings |= {"pml_ramp_radius": a + 1, "pml_outer_radius": a + 3, "pml_strength": 1}
            for axes, (formulation, name) in zip(row, NAMES.items()):
                points = (8, 4) if quick else (100, 36)
                result = fr.pseudospectrum(SLAB, formulation=formulation, points=points, **settings)
                contours = result.plot(axes=axes, levels=np.linspace(-4.1, 0.4, 19))
                found = eigenvalues(formulation, settings)
                axes.plot(found.real, found.imag, "o", color="deepskyblue", markersize=4, label="computed")
                axes.plot(exact.real, exact.imag, "x", color="black", markersize=5, label="exact")
                axes.set_title(f"{name}, a = {a}: {len(found)} found", fontsize=9)
                axes.label_outer()
                counts[formulation] += [len(found)] * (mesh == "coarse")
        figure.colorbar(
            contours, ax=panels, shrink=0.7, ticks=range(-4, 1), label="log₁₀ of the smallest singular value"
        )
        figure.suptitle(f"Slab, degree 2, h = {size}")
        one_legend(figure)
        save(figure, f"slab_pseudospectra_{mesh}", folder)
    return counts


if __name__ == "__main__":
    main()
