"""A mode's radiation pattern."""

import numpy as np
from matplotlib.figure import Figure

from fenics_resonances.driven.radiation_pattern import is_shut_in, radiated_intensity
from fenics_resonances.errors import InputError
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.figures import Destination, drawn_on_root, finish, new_figure


def _directions_by_plane(solution: Solution, angle: np.ndarray) -> dict[str, np.ndarray]:
    """The unit vectors at some angles, as rows, in each coordinate plane that is drawn."""
    if solution.structure.dimension == 2:
        return {"xy": np.column_stack([np.cos(angle), np.sin(angle)])}
    names = ["xy", "xz", "yz"]
    if solution.scatterer.exterior.far_field.half_spaces:
        # Nothing is radiated along layers.
        names.remove("xy")
    unit = dict(zip("xyz", np.eye(3)))
    planes = {}
    for name in names:
        planes[name] = np.outer(np.cos(angle), unit[name[0]]) + np.outer(np.sin(angle), unit[name[1]])
    return planes


def plot_far_field(solution: Solution, column: int, file: Destination) -> Figure | None:
    """The intensity at Re ω over its maximum; in 3D, in each coordinate plane. Collective."""
    structure = solution.structure
    # The last angle is the first again, which closes the curve also where it jumps at a wall.
    angle = np.radians(np.arange(361) % 360)
    if structure.dimension == 1:
        raise InputError("a 1D mode has only two directions; use far_field([-1, 1])")
    if is_shut_in(solution, column):
        raise InputError("this mode is shut in by walls, so it has no far field")
    planes = _directions_by_plane(solution, angle)
    directions = np.concatenate(list(planes.values()))
    if not solution.scatterer.exterior.far_field.is_open(directions).any():
        raise InputError("layers: no half-space is lossless, so there is no far field")
    intensity = radiated_intensity(solution, column, directions)
    patterns = np.split(intensity / intensity.max(), len(planes))
    frequency = f"{solution.omega[column].real * structure.frequency:.6g}"

    def draw() -> Figure:
        figure = new_figure(file, (4.8, 4.8))
        axes = figure.add_subplot(projection="polar")
        for name, pattern in zip(planes, patterns):
            axes.plot(angle, pattern, label=f"{name} plane")
        axes.set_rmin(0)
        axes.set(title=f"far-field intensity at {frequency} {structure.unit or ''}".rstrip(), rticks=[0.5, 1])
        if len(patterns) > 1:
            figure.legend(loc="outside lower center", ncols=3, frameon=False)
        return finish(figure, file)

    return drawn_on_root(solution.space.comm, draw)
