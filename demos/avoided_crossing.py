"""An avoided crossing: one of two neighbouring disks is tuned through the other's whispering-gallery mode.

The disks have index 3 (TM). Modes of equal symmetry about their common axis repel each other.
"""

from pathlib import Path

import numpy as np
from _output import save
from matplotlib.figure import Figure

import fenics_resonances as fr

GLASS = fr.Material(index=3)
PAIR = fr.Problem(
    physics="TM",
    shapes=[fr.Disk(center=(x, 0), radius=1, material=GLASS) for x in (-1.2, 1.2)],
    window=fr.Window(real=(2.65, 3.05), imag=(-0.01, 0)),
)


def main(quick: bool = False, folder: Path | None = None) -> fr.Sweep:
    radii = np.linspace(0.99, 1.01, 5 if quick else 31)
    result = fr.sweep(PAIR, "shapes[1].radius", radii, tolerance=1e-5 if quick else 1e-7)
    alone = fr.exact.frequencies(PAIR.replace(shapes=PAIR.shapes[:1]))[0].real

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    frequency, quality = figure.subplots(1, 2)
    frequency.plot(radii, np.column_stack([alone + 0 * radii, alone / radii]), ":", color="0.4")
    frequency.plot(radii, result.frequencies.real)
    frequency.legend(frequency.lines[:1], ["each disk alone"], frameon=False)
    quality.plot(radii, result.q_factors)
    frequency.set(
        xlabel="radius of the second disk",
        ylabel="Re ω",
        xticks=radii[[0, len(radii) // 2, -1]],
        title="Two disks: four modes",
    )
    quality.set(xlabel="radius of the second disk", ylabel="Q", xticks=radii[[0, len(radii) // 2, -1]])
    save(figure, "avoided_crossing", folder)
    return result


if __name__ == "__main__":
    main()
