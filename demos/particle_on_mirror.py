"""A gold ball over a gold mirror: the gap plasmon turns red and shrinks as the gap closes."""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure

import fenics_resonances as fr

RADIUS, NORMAL = 40, (0, 0, 1)


def gap_plasmon(gap: float, tolerance: float) -> fr.Mode:
    """The lowest mode with the symmetry of a dipole along the normal. All lies in a host of index 1.45."""
    problem = fr.Problem(
        physics="maxwell",
        layers=[fr.Layer(bounds=(-np.inf, 0), material="gold")],
        shapes=[fr.Ball(center=(0, 0, gap + RADIUS), radius=RADIUS, material="gold")],
        background=fr.Material(index=1.45),
        length_unit="nm",
    )
    window = fr.Window(wavelength=(660, 1000), min_q=2.5)
    return fr.solve(problem, window, tolerance=tolerance, azimuthal_orders=[0]).resonances[0]


def main(quick: bool = False, folder: Path | None = None) -> tuple[list[float], list[float]]:
    gaps = [2, 5] if quick else [1, 1.5, 2, 3, 5, 7]
    modes = [gap_plasmon(gap, 1e-3 if quick else 1e-4) for gap in gaps]
    wavelengths = [mode.wavelength for mode in modes]
    volumes = [float(mode.mode_volume((0, 0, gap / 2), NORMAL).real) for mode, gap in zip(modes, gaps)]

    figure = Figure(figsize=(8, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(gaps, wavelengths, "o-", color="crimson")
    left.set(xlabel="gap (nm)", ylabel="wavelength in vacuum (nm)")
    right.loglog(gaps, volumes, "o-", color="royalblue")
    right.set(xlabel="gap (nm)", ylabel="Re V in the middle of the gap (nm³)")
    right.set_xticks(gaps, map(str, gaps))
    right.set_xticks([], minor=True)
    figure.suptitle(f"The gap plasmon of a gold ball of radius {RADIUS} nm over a gold mirror")
    save(figure, "particle_on_mirror", folder)
    return wavelengths, volumes


if __name__ == "__main__":
    main()
