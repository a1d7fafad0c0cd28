"""Modes as PyVista grids."""

from pathlib import Path

import numpy as np
import pyvista

from fenics_resonances.errors import InputError
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.appearance import appearance_of
from fenics_resonances.pictures.figures import drawn_on_root, writing
from fenics_resonances.pictures.sampling import MOST_POINTS, Flat, flatten, sample, smooth_azimuths, smooth_divisions
from fenics_resonances.pictures.shared_points import point_labels
from fenics_resonances.pictures.tiling import tiling_of_modes
from fenics_resonances.results.record import Row


def to_grid(flat: Flat) -> pyvista.UnstructuredGrid:
    kind = {2: pyvista.CellType.LINE, 3: pyvista.CellType.TRIANGLE, 4: pyvista.CellType.TETRA}[flat.simplices.shape[1]]
    grid = pyvista.UnstructuredGrid(
        {kind: flat.simplices}, np.pad(flat.points, ((0, 0), (0, 3 - flat.points.shape[1])))
    )
    grid.cell_data["region"] = flat.regions
    return grid


def mode_grid(solution: Solution, mode: Row) -> pyvista.UnstructuredGrid:
    """On rank 0, the physical domain or a few cells of a lattice, with the field's parts as point data. Collective."""
    copies = tiling_of_modes(solution).block
    steps = (smooth_divisions(solution, MOST_POINTS // len(copies)), smooth_azimuths(solution, mode.number))
    values = sample(solution, mode.number, *steps)
    if solution.space.comm.rank:
        return None
    cells = copies.of_cells(solution.space.partition.whole)
    values = copies.of_values(values)
    frame = solution.structure.frame
    flat = flatten(cells, frame, *steps)
    appearance = appearance_of(solution)
    # E jumps across interfaces, so each cell keeps points of its own. Otherwise neighbouring cells must share their
    # points, or a filter takes each facet for a boundary.
    if appearance.is_continuous:
        labels = point_labels(cells, frame, *steps)
        _, kept, new_numbers = np.unique(labels, return_index=True, return_inverse=True)
        flat = Flat(flat.points[kept], new_numbers[flat.simplices], flat.regions)
        values = values[kept]
    grid = to_grid(flat)
    grid.point_data.update(appearance.point_data(values))
    grid.field_data["frequency"] = [mode.frequency.real, mode.frequency.imag]
    return grid


def export_field(solution: Solution, mode: Row, file: str | Path) -> None:
    """Collective."""
    if Path(file).suffix != ".vtu":
        raise InputError(f"{file}: the name of a file for ParaView must end in .vtu")
    grid = mode_grid(solution, mode)

    def write() -> None:
        with writing(file):
            Path(file).touch()
            grid.save(file)

    drawn_on_root(solution.space.comm, write)
