"""The band diagram."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from fenics_resonances.pictures.figures import Destination, finish, new_figure, with_unit
from fenics_resonances.results.bands import BandValues

# The area of a mode's marker, in square points.
MARKER_AREA = 22
# The colours span at least this ratio of Q, so that rounding in a constant Q doesn't show.
LEAST_SPAN = 10
# They end at this Q, so that a point beside a bound state doesn't squeeze the others' together.
HIGHEST_COLOURED = 1e8
LINE_STYLES = {"upper": "--", "lower": ":"}


def _draw_light_lines(axes: Axes, result: BandValues) -> None:
    """Each half-space's, and shading below them all, where no mode can radiate."""
    if not result.light_lines:
        return
    by_side: dict[str, list[np.ndarray]] = {}
    for line in result.light_lines:
        by_side.setdefault(line.side, []).append(line.frequencies)
    if np.array_equal(by_side.get("upper", []), by_side.get("lower", [])):
        del by_side["lower"]
    for side, lines in by_side.items():
        drawn = axes.plot(result.distances, np.transpose(lines), LINE_STYLES[side], color="0.35", linewidth=0.9)
        drawn[0].set_label("light lines" if len(by_side) == 1 else f"light lines, {side} side")
    lowest = np.min([line.frequencies for line in result.light_lines], axis=0)
    axes.fill_between(result.distances, 0, lowest, color="0.93", linewidth=0, zorder=0)


def _colour_scale(q_factors: np.ndarray) -> LogNorm:
    least = q_factors.min()
    highest = min(q_factors.max(), HIGHEST_COLOURED)
    return LogNorm(least, max(highest, LEAST_SPAN * least))


def _draw_modes(figure: Figure, axes: Axes, result: BandValues) -> None:
    """A dot in the colour of each Q. An infinite Q is black, and a lower bound points up."""
    # A mode that grows has a negative Q. Where dots overlap, the higher Q lies on top.
    ascending = np.argsort(abs(result.q_factors), axis=1)
    q_factors = np.take_along_axis(abs(result.q_factors), ascending, axis=1)
    frequencies = np.take_along_axis(result.frequencies.real, ascending, axis=1)
    distances = np.broadcast_to(result.distances[:, None], frequencies.shape)
    is_finite = np.isfinite(q_factors)
    is_bound = is_finite & np.take_along_axis(result.q_is_lower_bound, ascending, axis=1)
    is_known = is_finite & ~is_bound

    def mark(which: np.ndarray, label: str | None, **style: object) -> None:
        if which.any():
            options: dict = {"s": MARKER_AREA, "zorder": 3, "clip_on": False, "label": label} | style
            axes.scatter(distances[which], frequencies[which], **options)

    axes.plot(result.distances, result.frequencies.real, color="0.6", linewidth=0.9)
    if is_finite.any():
        # Bounds lie far above the other values, whose colours they would squeeze together.
        scale = _colour_scale(q_factors[is_known if is_known.any() else is_finite])
        mark(is_known, None, c=q_factors[is_known], norm=scale, linewidths=0)
        mark(is_bound, "Q is a lower bound", c=q_factors[is_bound], norm=scale, marker="^", edgecolors="black")
        is_clipped = (q_factors[is_finite] > scale.vmax).any()
        figure.colorbar(axes.collections[-1], label="Q", extend="max" if is_clipped else "neither")
    mark(np.isinf(q_factors), "Q = ∞", color="black", marker="D", s=MARKER_AREA / 2, linewidths=0)


def plot_bands(result: BandValues, file: Destination) -> Figure:
    """Re ω along the path. A red line marks each point that fell short."""
    figure = new_figure(file, (6.4, 4.8))
    axes = figure.add_subplot(xlabel="Bloch vector", ylabel=with_unit("Re ω", result.unit))
    _draw_light_lines(axes, result)
    _draw_modes(figure, axes, result)
    is_doubtful = np.array([bool(shortfalls) for shortfalls in result.shortfalls])
    if is_doubtful.any():
        axes.vlines(result.distances[is_doubtful], *result.frequency_range, "red", alpha=0.3, label="not confirmed")
    axes.set_xticks(result.ticks, result.tick_names)
    axes.grid(axis="x", color="0.8")
    axes.set(xlim=result.ticks[[0, -1]], ylim=result.frequency_range)
    _, labels = axes.get_legend_handles_labels()
    if labels:
        figure.legend(loc="outside upper center", ncols=min(len(labels), 3), frameon=False)
    return finish(figure, file)
