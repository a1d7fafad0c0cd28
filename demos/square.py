"""DtN beside PML, on one mesh of the physical domain.

The square of side 3 and index 0.2 (TM) has only leaky resonances, which a PML hides among modes of its
own. The reference values are from M. Wess, complex_scaled_infinite_elements, reference_square_trans.out.
"""

import warnings
from pathlib import Path

import numpy as np
from _output import INDICATOR, mark, one_legend, save
from matplotlib.figure import Figure

import fenics_resonances as fr

SQUARE = fr.Problem(physics="TM", shapes=[fr.Rectangle(size=(3, 3), material=fr.Material(index=0.2))])
REFERENCE = np.array(
    [0.712856 - 0.922030j, 0.832071 - 1.073646j, 1.293758 - 1.150604j, 1.746615 - 1.193844j]
    + [1.856728 - 1.337350j, 2.324572 - 1.365489j, 2.802773 - 1.384962j]
)
PML = {"pml_ramp_radius": 4.2, "pml_outer_radius": 4.8, "pml_strength": 2.5}


def main(quick: bool = False, folder: Path | None = None) -> dict[str, fr.Spectrum]:
    window = fr.Window(real=(0.5, 1 if quick else 3.2), imag=(-1.45, 0))
    figure, spectra = Figure(figsize=(10, 4.2), layout="constrained"), {}
    panels = figure.subplots(1, 2, sharey=True)
    for axes, name in zip(panels, ("DtN", "PML")):
        with warnings.catch_warnings(action="ignore", category=fr.ShortfallWarning):  # coarse on purpose
            spectrum = fr.solve(
                SQUARE, window, truncation=name, degree=6, mesh_size=0.65, radius=2.4, tolerance=1e-3, **PML
            )
        colours, spectra[name] = spectrum.plot(axes=axes), spectrum
        mark(axes, REFERENCE, "reference")
        axes.set_title(f"{name}: {len(spectrum.resonances)} of {len(spectrum.modes)} modes accepted")
        axes.label_outer()
    figure.colorbar(colours, ax=panels, label=INDICATOR)
    one_legend(figure)
    save(figure, "square", folder)
    return spectra


if __name__ == "__main__":
    main()
