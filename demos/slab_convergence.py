"""How does the indicator converge?

For the resonances m = 1, 5 and 10 of the slab |x| ≤ 1 of index 2 (TM, DtN at a = 3, quadratic elements):
the eigenvalue's error, the L² indicator, and its bounds from the pointwise residual.
"""

import warnings
from pathlib import Path

import numpy as np
from _output import one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

WINDOW = fr.Window(real=(0.4, 8.3), imag=(-0.6, 0))
SLAB = fr.Problem(physics="TM", shapes=[fr.Interval(bounds=(-1, 1), material=fr.Material(index=2))], window=WINDOW)
ORDERS = (1, 5, 10)
CURVES = {
    "eigenvalue error": "k.-",
    "L² indicator": "C0.-",
    "lower bound": "C0:",
    "upper bound": "C0--",
    "upper bound from the air alone": "C3o",
}


def main(quick: bool = False, folder: Path | None = None) -> dict[str, np.ndarray]:
    """Gives each curve by (mesh, resonance)."""
    exact = fr.exact.frequencies(SLAB)[np.array(ORDERS) - 1]
    sizes, rows = 0.5 ** np.arange(2, 6 if quick else 8), []
    for size in sizes:
        with warnings.catch_warnings(action="ignore", category=fr.ShortfallWarning):  # coarse on purpose
            spectrum = fr.solve(SLAB, degree=2, mesh_size=size, radius=3)
        modes = [min(spectrum.modes, key=lambda mode, z=z: abs(mode.frequency - z)) for z in exact]
        measured = zip(exact, modes, spectrum.l2_indicators(modes))
        rows.append([(abs(m.frequency / z - 1), i.value, i.lower, i.upper, i.upper_in_air) for z, m, i in measured])
    curves = dict(zip(CURVES, np.moveaxis(rows, 2, 0)))

    figure = Figure(figsize=(10, 3.9), layout="constrained")
    for column, (axes, m) in enumerate(zip(figure.subplots(1, 3, sharey=True), ORDERS)):
        for label, style in CURVES.items():
            axes.loglog(sizes, curves[label][:, column], style, fillstyle="none", label=label)
        axes.set(title=f"m = {m}", xlabel="mesh size h", ylabel="error or residual")
        axes.label_outer()
    one_legend(figure)
    save(figure, "slab_convergence", folder)
    return curves


if __name__ == "__main__":
    main()
