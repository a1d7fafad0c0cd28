"""Pictures of pseudospectra and of sweeps."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fenics_resonances.pictures.figures import finish, label_complex_plane, new_figure, with_unit

if TYPE_CHECKING:
    from fenics_resonances.studies.pseudospectrum import Pseudospectrum
    from fenics_resonances.studies.sweeping import Sweep


def plot_pseudospectrum(result: "Pseudospectrum", file: Any, axes: Any, levels: Any) -> Any:
    """The new figure, or with axes the contours."""
    figure = None
    if axes is None:
        figure = new_figure(file, (7, 4))
        axes = figure.add_subplot(title=f"pseudospectrum: {result.formulation}")
    z, levels = result.frequencies, 14 if levels is None else levels
    contours = axes.contourf(z.real, z.imag, np.log10(result.values), levels, cmap="magma", extend="both")
    label_complex_plane(axes, result.unit)
    if figure is None:
        return contours
    figure.colorbar(contours, label="log₁₀ of the smallest singular value")
    return finish(figure, file)


def plot_sweep(result: "Sweep", file: Any) -> Any:
    """Each track has one colour in all three panels. Steps that fell short are crossed."""
    figure = new_figure(file, (10, 3.4))
    real, quality, plane = figure.subplots(1, 3)
    doubtful = np.array([bool(shortfalls) for shortfalls in result.shortfalls])
    for z, q in zip(result.frequencies.T, result.q_factors.T):
        for axes, x, y in ((real, result.values, z.real), (quality, result.values, q), (plane, z.real, z.imag)):
            axes.plot(x, y, ".-", lw=1.2, markersize=4)
            axes.plot(x[doubtful], y[doubtful], "x", color="black")
    for axes, label in ((real, with_unit("Re ω", result.unit)), (quality, "Q")):
        axes.set_xlabel(result.parameter, parse_math=False)
        axes.set_ylabel(label)
    if (result.q_factors > 0).any():
        quality.set_yscale("log")
    label_complex_plane(plane, result.unit)
    return finish(figure, file)
