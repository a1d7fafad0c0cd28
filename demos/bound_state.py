"""Q against the Bloch vector k, round a bound state in the continuum of a row of rods.

The rods have ε = 12 and a radius of 0.3 periods (TM). At k = 0 this mode is odd across each rod, and the only open
diffraction order is even, so it cannot radiate. The amplitude that it sends into it grows as k, and so Q ∝ 1/k²
(Hsu and others, Nature Reviews Materials 1, 16048, 2016).
"""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import fenics_resonances as fr

ROD = fr.Disk(radius=0.3, material=fr.Material(permittivity=12))
WINDOW = fr.Window(real=(2.4, 2.7), imag=(-0.02, 0))
X, Y = np.meshgrid(np.linspace(-1.5, 1.5, 121), np.linspace(-1.2, 1.2, 97))


def band_at(bloch: float) -> fr.Mode:
    lattice = fr.Lattice(vectors=[(1, 0)], bloch=[bloch])
    (mode,) = fr.solve(fr.Problem(physics="TM", shapes=[ROD], lattice=lattice, window=WINDOW)).resonances
    return mode


def main(quick: bool = False, folder: Path | None = None) -> tuple[float, np.ndarray, np.ndarray]:
    """Gives Q at k = 0, and some other k with their Q."""
    bloch = np.geomspace(5e-4, 5e-3, 2) if quick else np.geomspace(5e-4, 5e-2, 9)
    bound = band_at(0)
    q_factors = np.array([band_at(k).q_factor for k in bloch])

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    field, quality = figure.subplots(1, 2)
    u = bound.evaluate(np.stack([X, Y], axis=-1)).real
    field.pcolormesh(X, Y, u / abs(u).max(), cmap="RdBu_r", vmin=-1, vmax=1, shading="gouraud")
    for centre in (-1, 0, 1):
        field.add_patch(Circle((centre, 0), ROD.radius, fill=False, lw=0.7))
    title = f"E at k = 0: ω = {bound.frequency.real:.4f}, Q = {bound.q_factor:g}"
    field.set(xlabel="x / period", ylabel="y / period", aspect="equal", title=title)
    quality.loglog(bloch, q_factors[0] * (bloch[0] / bloch) ** 2, "k--", lw=0.8, label="∝ 1/k²")
    quality.loglog(bloch, q_factors, "o", label="computed")
    quality.set(xlabel="k · period / 2π", ylabel="Q", title="Q beside it")
    quality.legend(frameon=False)
    save(figure, "bound_state", folder)
    return bound.q_factor, bloch, q_factors


if __name__ == "__main__":
    main()
