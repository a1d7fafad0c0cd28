"""A mode's radiation pattern."""

import numpy as np
from matplotlib.figure import Figure

from fenics_resonances.errors import InputError
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.figures import Destination, drawn_on_root, finish, new_figure


def _intensity(solution: Solution, column: int, directions: np.ndarray) -> np.ndarray:
    """Along unit vectors, and zero where there is no far field. Collective."""
    scatterer = solution.scatterer
    space = solution.space_of(column)
    omega = solution.omega[column]
    intensity = np.zeros(len(directions))
    is_open = scatterer.exterior.is_open(directions)
    if is_open.any():
        far = scatterer.far_field(space, omega, solution.fields[:, column], directions[is_open], 2 * space.degree + 1)
        squares = (abs(far) ** 2).reshape(len(far), -1).sum(axis=1)
        intensity[is_open] = scatterer.exterior.admittance(omega.real, directions[is_open]) * squares
    return intensity


def plot_far_field(solution: Solution, column: int, file: Destination) -> Figure | None:
    """The intensity over its maximum; in 3D, in each coordinate plane. Collective."""
    structure, angle = solution.structure, np.linspace(0, 2 * np.pi, 361)
    if structure.dimension == 1:
        raise InputError("a 1D mode has only two directions; use far_field([-1, 1])")
    planes = {"xy": np.column_stack([np.cos(angle), np.sin(angle)])}
    if structure.dimension == 3:
        unit = dict(zip("xyz", np.eye(3)))
        # Nothing is radiated along layers.
        names = [("x", "y"), ("x", "z"), ("y", "z")][0 if solution.scatterer.exterior.is_uniform else 1 :]
        planes = {a + b: np.outer(np.cos(angle), unit[a]) + np.outer(np.sin(angle), unit[b]) for a, b in names}
    patterns = {name: _intensity(solution, column, directions) for name, directions in planes.items()}
    if not any(pattern.any() for pattern in patterns.values()):
        raise InputError("layers: no half-space is lossless, so there is no far field")

    def draw() -> Figure:
        figure = new_figure(file, (4.8, 4.8))
        axes = figure.add_subplot(projection="polar")
        for name, pattern in patterns.items():
            axes.plot(angle, pattern / max(map(max, patterns.values())), label=f"{name} plane")
        axes.set(title=f"far-field intensity at {structure.describe(solution.omega[column])}", rticks=[0.5, 1])
        if len(patterns) > 1:
            figure.legend(loc="outside lower center", ncols=3, frameon=False)
        return finish(figure, file)

    return drawn_on_root(solution.space.comm, draw)
