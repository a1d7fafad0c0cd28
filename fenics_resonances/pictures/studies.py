"""Pictures of pseudospectra and of sweeps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from fenics_resonances.pictures.figures import Destination, finish, label_complex_plane, new_figure, with_unit
from fenics_resonances.results.studies import PseudospectrumValues, Tracks

CONTOURS = 14
TRACK = {"marker": ".", "markersize": 4, "linewidth": 1.2}
BOUND = {"marker": "^", "markerfacecolor": "none", "linestyle": "none"}


def plot_pseudospectrum(
    result: PseudospectrumValues, file: Destination, axes: Axes | None, levels: ArrayLike | None
) -> Figure | ContourSet:
    """The new figure, or with axes the contours."""
    figure = None
    if axes is None:
        figure = new_figure(file, (7, 4))
        axes = figure.add_subplot(title=f"pseudospectrum: {result.formulation}")
    z, levels = result.frequencies, CONTOURS if levels is None else levels
    contours = axes.contourf(z.real, z.imag, np.log10(result.values), levels, cmap="magma", extend="both")
    label_complex_plane(axes, result.unit)
    if figure is None:
        return contours
    figure.colorbar(contours, label="log₁₀ of the smallest singular value")
    return finish(figure, file)


def plot_sweep(result: Tracks, file: Destination) -> Figure:
    """Each track has one colour in all three panels. Steps that fell short are crossed, and a bound on Q points up."""
    figure = new_figure(file, (10, 3.4))
    real, quality, plane = figure.subplots(1, 3)
    doubtful = np.array([bool(shortfalls) for shortfalls in result.shortfalls])
    for z, q, is_bound in zip(result.frequencies.T, result.q_factors.T, result.q_is_lower_bound.T):
        (line,) = real.plot(result.values, z.real, **TRACK)
        colour = line.get_color()
        quality.plot(result.values, np.where(is_bound, np.nan, q), color=colour, **TRACK)
        plane.plot(z.real, z.imag, color=colour, **TRACK)
        if is_bound.any():
            quality.plot(result.values[is_bound], q[is_bound], color=colour, **BOUND)
        for axes, x, y in ((real, result.values, z.real), (quality, result.values, q), (plane, z.real, z.imag)):
            axes.plot(x[doubtful], y[doubtful], "x", color="black")
    if result.q_is_lower_bound.any():
        quality.legend([Line2D([], [], color="black", **BOUND)], ["lower bound"])
    for axes, label in ((real, with_unit("Re ω", result.unit)), (quality, "Q")):
        axes.set_xlabel(result.label or result.parameter, parse_math=False)
        axes.set_ylabel(label)
    if (result.q_factors > 0).any():
        quality.set_yscale("log")
    label_complex_plane(plane, result.unit)
    return finish(figure, file)
