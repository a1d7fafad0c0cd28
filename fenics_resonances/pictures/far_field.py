"""A mode's radiation pattern."""

import numpy as np
from matplotlib.figure import Figure

from fenics_resonances.errors import InputError
from fenics_resonances.modal.fields import far_field
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.figures import Destination, drawn_on_root, finish, new_figure


def plot_far_field(solution: Solution, column: int, file: Destination) -> Figure | None:
    """|f|² over its maximum; in 3D, in each coordinate plane. Collective."""
    structure, angle = solution.structure, np.linspace(0, 2 * np.pi, 361)
    if structure.dimension == 1:
        raise InputError("a 1D mode has only two directions; use far_field([-1, 1])")
    planes = {"xy": angle}
    if structure.dimension == 3:
        unit = dict(zip("xyz", np.eye(3)))
        planes = {
            a + b: np.outer(np.cos(angle), unit[a]) + np.outer(np.sin(angle), unit[b]) for a, b in ("xy", "xz", "yz")
        }
    patterns = {
        name: (abs(far_field(solution, column, directions)) ** 2).reshape(len(angle), -1).sum(axis=1)
        for name, directions in planes.items()
    }

    def draw() -> Figure:
        figure = new_figure(file, (4.8, 4.8))
        axes = figure.add_subplot(projection="polar")
        for name, pattern in patterns.items():
            axes.plot(angle, pattern / max(map(max, patterns.values())), label=f"{name} plane")
        axes.set(title=f"far field |f|² at {structure.describe(solution.omega[column])}", rticks=[0.5, 1])
        if len(patterns) > 1:
            figure.legend(loc="outside lower center", ncols=3, frameon=False)
        return finish(figure, file)

    return drawn_on_root(solution.space.comm, draw)
