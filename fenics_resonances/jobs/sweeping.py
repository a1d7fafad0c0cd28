"""Parameter sweeps: the resonances as one number of the problem varies."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.errors import InputError, ShortfallWarning
from fenics_resonances.jobs.journal import read_step, step_file, write_step
from fenics_resonances.jobs.solve import run
from fenics_resonances.jobs.tracking import Step, by_track, follow
from fenics_resonances.parallel import on_root, warn_once
from fenics_resonances.problem.file import with_settings
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.parameters import in_words, with_number
from fenics_resonances.problem.settings import SettingsKeys
from fenics_resonances.problem.window import Window
from fenics_resonances.progress import Progress
from fenics_resonances.results.folder import check_table_and_plot, format_csv, write_atomically
from fenics_resonances.results.studies import Tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fenics_resonances.pictures.figures import Destination

# A table with these columns alone is a sweep's too, and may be replaced.
BASIC_COLUMNS = ["value", "track", "real", "imag", "q_factor", "error_estimate", "converged"]
COLUMNS = [*BASIC_COLUMNS, "q_is_lower_bound"]


class Sweep(Tracks):
    """The result of `sweep`, with the attributes of `Tracks`."""

    def plot(self, file: "Destination" = None) -> "Figure":
        """A Matplotlib figure of the tracks against the parameter and in the complex plane."""
        from fenics_resonances.pictures.studies import plot_sweep

        return plot_sweep(self, file)


def _assemble(parameter: str, values: np.ndarray, steps: list[Step], problem: Problem) -> Sweep:
    frequencies, q_factors, errors = by_track(steps, follow(steps, rejoins=bool(problem.lattice)))
    shortfalls, label = [step.shortfalls for step in steps], in_words(problem, parameter)
    return Sweep(parameter, values, frequencies, q_factors, errors, shortfalls, problem.frequency_unit, label)


def _check_folder(folder: Path) -> None:
    try:
        check_table_and_plot(folder / "sweep.csv", COLUMNS)
    except InputError:
        check_table_and_plot(folder / "sweep.csv", BASIC_COLUMNS)


def _write(result: Sweep, folder: Path) -> None:
    is_bound = result.q_is_lower_bound
    rows = [
        (
            result.values[i],
            track,
            z.real,
            z.imag,
            result.q_factors[i, track],
            result.error_estimates[i, track],
            not result.shortfalls[i],
            is_bound[i, track],
        )
        for (i, track), z in np.ndenumerate(result.frequencies)
        if np.isfinite(z)
    ]
    write_atomically(folder / "sweep.csv", format_csv(COLUMNS, [dict(zip(COLUMNS, row)) for row in rows]))
    result.plot(folder / "sweep.png")


def sweep(
    problem: Problem,
    parameter: str,
    values: ArrayLike,
    window: Window | None = None,
    *,
    out: str | Path | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
    progress: bool | None = None,
    **settings: Unpack[SettingsKeys],
) -> Sweep:
    """Solve at each value of a parameter, and follow the modes. Other arguments are as for `solve`. Collective.

    Args:
        parameter: A key as in the problem file, such as "shapes[1].center[0]".
        values: A list of numbers for it, in the unit that the problem uses there.
        out: A folder for the table and the plot. Each step is kept there, so a repeated call resumes.
    """
    numbers = np.asarray(values, dtype=float)
    if numbers.ndim != 1 or not len(numbers):
        raise InputError("values: give a list of one or more numbers")
    problem = with_settings(problem, window, settings)
    problems = [with_number(problem, parameter, value) for value in numbers.tolist()]
    if out:
        on_root(comm, lambda: _check_folder(Path(out)))
    steps: list[Step] = []
    with Progress(comm.rank, progress) as display:
        for value, varied in zip(numbers, problems):
            with display.stage("solving", f"{parameter} = {value:g}"):
                display.tick(len(steps), len(problems))
                file = on_root(comm, partial(step_file, Path(out), varied)) if out else None
                step = on_root(comm, partial(read_step, file)) if file else None
                if not step:
                    step = Step.of(run(comm, varied, progress=False))
                    if file:
                        on_root(comm, partial(write_step, file, step))
                steps.append(step)
            warn_once(comm, [f"at {parameter} = {value:g}, {text}" for text in step.shortfalls], ShortfallWarning)
    result = on_root(comm, lambda: _assemble(parameter, numbers, steps, problem))
    if out:
        on_root(comm, lambda: _write(result, Path(out)))
    return result
