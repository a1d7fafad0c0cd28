"""Does the residual follow the true error of a field?

A disk of index 2 and radius 1 sits 0.2 off the centre of a DtN boundary at a = 3 (TM, quadratic elements).
Along a line through the air: the exact field u, the computed uₕ, its projection Kuₕ, and both residuals.
"""

import warnings
from pathlib import Path

import numpy as np
from _output import one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

DISK = fr.Disk(center=(0.2, 0), radius=1, material=fr.Material(index=2))
PROBLEM = fr.Problem(physics="TM", shapes=[DISK], window=fr.Window(real=(0.5, 4.5), imag=(-0.6, 0)))
X = np.linspace(0.201 + np.cos(np.pi / 6), 3 * np.cos(np.pi / 6) - 0.001, 120)
LINE = np.column_stack([X, np.full(len(X), 0.5)])


def main(quick: bool = False, folder: Path | None = None) -> list[float]:
    """Gives, for each mode, the largest residual on the line over the largest error."""
    with warnings.catch_warnings(action="ignore", category=fr.ShortfallWarning):  # coarse on purpose
        spectrum = fr.solve(PROBLEM, degree=2, mesh_size=0.3, center=(0, 0), radius=3)
    grid = np.stack(np.meshgrid(*[np.linspace(-2, 2, 30)] * 2), axis=-1)
    chosen = fr.exact.resonances(PROBLEM)[:: 6 if quick else 3][:4]
    figure, ratios = Figure(figsize=(10, 2 * len(chosen) + 0.6), layout="constrained"), []
    for (real, imag, residual), exact in zip(figure.subplots(len(chosen), 3, sharex=True), chosen):
        mode = min(spectrum.modes, key=lambda mode: abs(mode.frequency - exact.frequency))
        u = exact.fields(LINE) @ exact.fit(grid, mode.evaluate(grid))
        computed, projected = mode.evaluate(LINE), mode.projected_field(LINE)
        for axes, part, name in ((real, np.real, "Re"), (imag, np.imag, "Im")):
            for values, style, label in ((u, "k-", "u"), (computed, "C3--", "uₕ"), (projected, "C0:", "Kuₕ")):
                axes.plot(X, part(values), style, label=label)
            axes.set_ylabel(f"{name} part")
        residual.semilogy(X, abs(u - computed), "C1--", label="|u − uₕ|")
        residual.semilogy(X, abs(computed - projected), "C2:", lw=2, label="|uₕ − Kuₕ|")
        residual.set(ylabel="difference", ylim=(1e-6, 1e-1))
        real.set_title(f"m = {exact.order}, ω = {exact.frequency:.3f}".replace("j", "i"), loc="left", fontsize=10)
        ratios.append(abs(computed - projected).max() / abs(u - computed).max())
    for axes in (real, imag, residual):
        axes.set_xlabel("x, at y = 0.5")
    one_legend(figure)
    save(figure, "disk_line", folder)
    return ratios


if __name__ == "__main__":
    main()
