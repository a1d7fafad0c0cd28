"""The complex plane, with modes coloured by their indicator."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.pictures.figures import Destination, drawn_on_root, finish, label_complex_plane, new_figure
from fenics_resonances.results.record import Record, Row
from fenics_resonances.results.table import counted, describe_bloch, thresholds_among

MARKERS = {"resonance": ("o", "resonance"), "spurious": ("v", "spurious"), "pml": ("^", "added by the PML")}
CRITICAL = {"pole": ("s", "pole of ε"), "zero": ("D", "zero of ε"), "plasmon": ("x", "ε = −neighbour")}
INDICATOR_RANGE = (1e-6, 1.0)
# A colour that the indicator's scale doesn't have.
NOT_TESTED = "white"
# A threshold is a cross at the top of its cut. It lies behind the modes, which may be very near.
THRESHOLD_STYLE = {"color": "#d95f02", "ls": "--", "lw": 1, "marker": "P", "ms": 6, "markevery": [0], "zorder": 1}


def _draw_modes(axes: Axes, modes: list[Row], status: str, norm: LogNorm) -> None:
    """Those of one status. An indicator of NaN means that the test wasn't run."""
    marker, label = MARKERS[status]
    edge, zorder = ("black", 3) if status == "resonance" else ("crimson", 2)
    style = {"marker": marker, "edgecolors": edge, "linewidths": 0.7, "s": 46, "zorder": zorder}
    frequencies = np.array([mode.frequency for mode in modes])
    indicators = np.array([mode.indicator for mode in modes])
    is_tested = ~np.isnan(indicators)
    tested, untested = frequencies[is_tested], frequencies[~is_tested]
    if len(tested):
        # Matplotlib would leave out an indicator of 0 or infinity.
        colours = np.clip(indicators[is_tested], *INDICATOR_RANGE)
        axes.scatter(tested.real, tested.imag, c=colours, norm=norm, label=label, **style)
    if len(untested):
        axes.scatter(untested.real, untested.imag, c=NOT_TESTED, label=f"{label}, not tested", **style)


def _draw_thresholds(axes: Axes, record: Record, view: FrequencyBox) -> None:
    """Those of a lattice's diffraction orders, each with its cut, which runs straight down."""
    points = thresholds_among(record.report.critical_points)
    frequencies = np.array([point.frequency for point in points])
    shown = frequencies[(view.left < frequencies.real) & (frequencies.real < view.right)]
    shown = shown[shown.imag > view.bottom]
    for number, threshold in enumerate(shown):
        label = "" if number else "threshold, and its cut"
        heights = [threshold.imag, view.bottom]
        axes.plot([threshold.real] * 2, heights, label=label, **THRESHOLD_STYLE)


def draw_spectrum(record: Record, axes: Axes) -> ScalarMappable:
    """Draw into the axes, and return what a colour bar needs."""
    structure = record.solution.structure
    box = structure.window.box.scaled(structure.frequency)
    norm = LogNorm(*INDICATOR_RANGE, clip=True)
    dots = axes.scatter([], [], c=[], norm=norm)
    for status in MARKERS:
        _draw_modes(axes, [mode for mode in record.modes if mode.status == status], status, norm)
    view = FrequencyBox(
        box.left - 0.03 * box.width,
        box.right + 0.03 * box.width,
        box.bottom - 0.04 * box.height,
        box.top + 0.04 * box.height,
    )
    for kind, (marker, label) in CRITICAL.items():
        z = np.array(
            [p.frequency for p in record.report.critical_points if p.kind == kind and view.contains(p.frequency)]
        )
        if len(z):
            axes.plot(
                z.real, z.imag, marker, color="black", markerfacecolor="none", markersize=6, label=label, zorder=4
            )
    _draw_thresholds(axes, record, view)
    # What is left out at a threshold is too small to see.
    thresholds = thresholds_among(record.report.left_out)
    holes = [point for point in record.report.left_out if point not in thresholds]
    for number, point in enumerate(holes):
        hole, label = point.neighbourhood, "" if number else "left out"
        axes.add_patch(Rectangle((hole.left, hole.bottom), hole.width, hole.height, color="0.85", lw=0, label=label))
    floor = [box.left / box.right * box.bottom if structure.window.min_q else box.bottom, box.bottom]
    axes.fill([box.left, box.right, box.right, box.left], [*floor, box.top, box.top], fill=False, lw=0.6, ls=":")
    axes.set(xlim=(view.left, view.right), ylim=(view.bottom, view.top))
    label_complex_plane(axes, record.solution.structure.unit)
    return dots


def spectrum_figure(record: Record, file: Destination) -> Figure:
    figure = new_figure(file, (7, 4.2))
    axes = figure.add_subplot()
    bar = figure.colorbar(draw_spectrum(record, axes), label="indicator  |u − Ku| / |u|")
    bar.ax.axhline(record.problem.solver.threshold, color="crimson")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    state = "" if record.converged else ", not confirmed"
    lattice = record.problem.lattice
    where = f"\nat {describe_bloch(lattice)}" if lattice else ""
    axes.set_title(f"{record.problem.physics}: {counted(len(record.resonances))}{state}{where}")
    return finish(figure, file)


def plot_spectrum(record: Record, file: Destination, axes: Axes | None) -> Figure | ScalarMappable | None:
    """Rank 0 alone draws, and gets the figure. With axes, the caller draws, and the result suits a colour bar."""
    if axes is not None:
        return draw_spectrum(record, axes)
    return drawn_on_root(record.solution.space.comm, lambda: spectrum_figure(record, file))
