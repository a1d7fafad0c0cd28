"""The Q of a dielectric cylinder's modes against its aspect ratio, through a supercavity peak.

Where a radial and an axial mode avoid each other, their dipole radiation cancels in one of them (Rybin and others,
Physical Review Letters 119, 243901, 2017).
"""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure

import fenics_resonances as fr

CYLINDER = fr.Cylinder(radius=1, height=1.4, material=fr.Material(permittivity=80))


def main(quick: bool = False, folder: Path | None = None) -> tuple[np.ndarray, np.ndarray]:
    ratios = np.array([0.66, 0.7025]) if quick else np.union1d(np.linspace(0.62, 0.78, 17), np.linspace(0.695, 0.71, 7))
    problem = fr.Problem(physics="maxwell", shapes=[CYLINDER], window=fr.Window(real=(0.6, 0.72), imag=(-0.03, 0)))
    settings = {"azimuthal_orders": [0], "tolerance": 1e-3 if quick else 1e-5}
    result = fr.sweep(problem, "shapes[0].height", 1 / ratios, **settings)

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    frequency, quality = figure.subplots(1, 2)
    frequency.plot(ratios, result.frequencies.real, ".-")
    frequency.set(xlabel="radius / height", ylabel="k₀ · radius", title="The modes of order 0")
    quality.semilogy(ratios, result.q_factors, ".-")
    quality.set(xlabel="radius / height", ylabel="Q", title="Their Q")
    save(figure, "supercavity", folder)
    return ratios, np.nanmax(result.q_factors, axis=1)


if __name__ == "__main__":
    main()
