"""Several modes side by side, in Matplotlib, which needs no graphics driver."""

from typing import Any

import numpy as np

from fenics_resonances.assembly.points import Probe
from fenics_resonances.pictures.figures import drawn_on_root, finish, new_figure
from fenics_resonances.pictures.geometry import draw_outlines
from fenics_resonances.pictures.sampling import colour_limit, flatten, sample, smooth_divisions
from fenics_resonances.results.mode import Mode
from fenics_resonances.results.solution import Solution

PLANES = ((0, 1), (0, 2), (1, 2))
PIXELS = 48


def _sections(solution: Solution, columns: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The axis, and the regions and 3D fields on the three planes through the centre."""
    axis = np.linspace(-1, 1, PIXELS) * solution.truncation.radius
    points = np.zeros((3, PIXELS, PIXELS, 3))
    for plane, (i, j) in zip(points, PLANES):
        plane[..., i], plane[..., j] = np.meshgrid(axis, axis)
    inside = np.linalg.norm(points, axis=3) < 0.99 * solution.truncation.radius
    probe = Probe(solution.space, points[inside])
    regions, values = np.zeros(inside.shape, int), np.full((*inside.shape, len(columns)), np.nan, complex)
    regions[inside], values[inside] = np.maximum(probe.regions, 0), probe.values(solution.fields[:, columns])
    return axis, regions, np.moveaxis(values, 3, 0)


def plot_sheet(modes: list[Mode], file: Any) -> Any:
    """The real part of each; in 3D on the coordinate plane where it is strongest. Collective."""
    solution = modes[0]._solution
    structure, cells, d = solution.structure, solution.space.partition.whole, solution.structure.dimension
    divisions = smooth_divisions(solution, 12_000)
    if d == 3:
        axis, regions, fields = _sections(solution, [mode._column for mode in modes])
    else:
        fields = np.array([sample(solution, mode._column, divisions) for mode in modes])

    def draw() -> Any:
        rows = -(-len(modes) // 4)
        figure = new_figure(file, (9, (1.7 if d == 1 else 2.45) * rows))
        figure.set_layout_engine("none")
        flat = flatten(cells, structure.frame, divisions if d < 3 else 1)
        grid = figure.add_gridspec(
            rows, 4, left=0.01, right=0.99, bottom=0.02 / rows, top=1 - 0.17 / rows, wspace=0.06, hspace=0.25
        )
        for place, mode, values in zip(grid, modes, fields):
            axes, note = figure.add_subplot(place), ""
            limit = colour_limit(structure.frame, flat.points, values) if d < 3 else 0
            if d == 1:
                order = np.argsort(flat.points[:, 0])
                for ends in structure.frame.unscaled(cells.corners[cells.regions > 0])[..., 0]:
                    axes.axvspan(*ends, color="#dfe6ee", lw=0, antialiased=False)
                axes.plot(flat.points[order, 0], values.real[order], color="#b2182b", lw=1.2)
                axes.set_ylim(-1.5 * limit, 1.5 * limit)
            elif d == 2:
                style = {"shading": "gouraud", "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
                axes.tripcolor(*flat.points.T, values.real, triangles=flat.simplices, **style)
                draw_outlines(axes, structure, cells)
                axes.set_aspect("equal")
            else:
                plane = int(np.nansum(abs(values) ** 2, axis=(1, 2)).argmax())
                limit = abs(values[plane][np.hypot(*np.meshgrid(axis, axis)) < 1]).max()
                axes.imshow(
                    values[plane].real,
                    "RdBu_r",
                    vmin=-limit,
                    vmax=limit,
                    origin="lower",
                    interpolation="bilinear",
                )
                if len(present := np.unique(regions[plane])) > 1:
                    axes.contour(regions[plane], present[1:] - 0.5, colors="black", linewidths=0.6)
                note = f", {''.join('xyz'[i] for i in PLANES[plane])} plane"
            axes.set_title(
                f"#{mode._column}{note}\n{structure.describe(solution.omega[mode._column])}",
                fontsize=9,
                y=1,
                pad=3,
            )
            axes.set_axis_off()
        return finish(figure, file)

    return drawn_on_root(solution.space.comm, draw)
