"""Band structures: a lattice's resonances along a path through its Brillouin zone."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from mpi4py import MPI

import numpy as np

from fenics_resonances.errors import InputError, ShortfallWarning
from fenics_resonances.jobs.bloch_steps import bloch_steps
from fenics_resonances.jobs.journal import step_file
from fenics_resonances.jobs.light_lines import light_lines
from fenics_resonances.jobs.tracking import Step, by_track, follow
from fenics_resonances.jobs.zone_path import Corner, zone_path
from fenics_resonances.parallel import on_root, warn_once
from fenics_resonances.problem.file import with_settings
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.settings import SettingsKeys
from fenics_resonances.problem.window import Window
from fenics_resonances.results.bands import BandValues, ZonePath, place_in_words
from fenics_resonances.results.folder import check_table_and_plot, format_csv, write_atomically
from fenics_resonances.scaled.structure import ScaledStructure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fenics_resonances.pictures.figures import Destination

# The folder of the finished steps.
STEPS = "bands-steps"
# A lattice with fewer than three vectors leaves the last of these empty.
BLOCH_COLUMNS = ["bloch_0", "bloch_1", "bloch_2"]
MODE_COLUMNS = ["band", "real", "imag", "q_factor", "error_estimate", "converged", "q_is_lower_bound"]
COLUMNS = ["point", "distance", *BLOCH_COLUMNS, *MODE_COLUMNS]


class Bands(BandValues):
    """The result of `bands`, with the attributes of `BandValues`."""

    def plot(self, file: "Destination" = None) -> "Figure":
        """A Matplotlib figure of the bands, coloured by Q, with the light lines."""
        from fenics_resonances.pictures.bands import plot_bands

        return plot_bands(self, file)


def _assemble(path: ZonePath, steps: list[Step], structure: ScaledStructure, lattice: Lattice) -> Bands:
    tracked = by_track(steps, follow(steps, rejoins=True))
    window = structure.window.box.scaled(structure.frequency)
    return Bands(
        **vars(path),
        frequencies=tracked.frequencies,
        q_factors=tracked.q_factors,
        error_estimates=tracked.errors,
        shortfalls=[step.shortfalls for step in steps],
        light_lines=light_lines(structure, lattice, path.fractions),
        frequency_range=(window.left, window.right),
        unit=structure.unit,
    )


def _write(result: Bands, folder: Path) -> None:
    is_bound = result.q_is_lower_bound
    rows = []
    for point, band in np.argwhere(np.isfinite(result.frequencies)):
        frequency = result.frequencies[point, band]
        row = {
            "point": point,
            "distance": result.distances[point],
            "band": band,
            "real": frequency.real,
            "imag": frequency.imag,
            "q_factor": result.q_factors[point, band],
            "error_estimate": result.error_estimates[point, band],
            "converged": not result.shortfalls[point],
            "q_is_lower_bound": is_bound[point, band],
        }
        rows.append(row | dict(zip(BLOCH_COLUMNS, result.fractions[point])))
    write_atomically(folder / "bands.csv", format_csv(COLUMNS, rows))
    result.plot(folder / "bands.png")


def shortfalls_by_place(result: Bands) -> list[str]:
    """Each shortfall, after its Bloch vector."""
    found = []
    for fractions, texts in zip(result.fractions, result.shortfalls):
        found += [f"at {place_in_words(fractions)}, {text}" for text in texts]
    return found


def bands(
    problem: Problem,
    path: str | Sequence[Corner] | None = None,
    points: int = 40,
    window: Window | None = None,
    *,
    out: str | Path | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
    progress: bool | None = None,
    **settings: Unpack[SettingsKeys],
) -> Bands:
    """Solve a lattice along a path of Bloch vectors, and follow the modes. Collective.

    Other arguments are as for `solve`.

    Args:
        problem: With a lattice, whose own `bloch` isn't used.
        path: Its corners, as names or as fractions of the reciprocal vectors: "G X M G", or ["G", (0.25, 0)].
            By default, the lattice's usual path.
        points: How many Bloch vectors in all. They include the corners, and are spread by length.
        out: A folder for the table and the diagram. Each point is kept there, so a repeated call resumes.
    """
    problem = with_settings(problem, window, settings)
    lattice = problem.lattice
    if not lattice:
        raise InputError("lattice: missing; only a periodic structure has bands, so give its vectors")
    route = zone_path(lattice, path, points)
    if out:
        on_root(comm, lambda: check_table_and_plot(Path(out) / "bands.csv", COLUMNS))
    problems = [problem.replace(lattice=lattice.replace(bloch=row)) for row in route.fractions.tolist()]
    files = on_root(comm, lambda: [step_file(Path(out), each, STEPS) if out else None for each in problems])
    steps, structure = bloch_steps(comm, problems, files, progress)
    result = on_root(comm, lambda: _assemble(route, steps, structure, lattice))
    if out:
        on_root(comm, lambda: _write(result, Path(out)))
    warn_once(comm, shortfalls_by_place(result), ShortfallWarning)
    return result
