"""The modes of one window, and what is known of how they were found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from fenics_resonances.fitting.fit import MaterialFit
from fenics_resonances.problem.file import plain_errors
from fenics_resonances.problem.model import Problem
from fenics_resonances.results.mode import Errors, Mode
from fenics_resonances.results.solution import Solution
from fenics_resonances.results.table import conclusion, format_table
from fenics_resonances.sorting.verdict import RESONANCE, Evidence
from fenics_resonances.structure.critical import CriticalPoint

if TYPE_CHECKING:
    from fenics_resonances.integral.residual import L2Indicator
    from fenics_resonances.modal.driven import Response
    from fenics_resonances.modal.expansion import Expansion
    from fenics_resonances.modal.sources import PlaneWave, PointSource


@dataclass(frozen=True)
class Report:
    """The facts of a run, in the user's units; `Spectrum` describes each."""

    settings: dict[str, Any]
    shortfalls: list[str]
    warnings: list[str]
    critical_points: list[CriticalPoint]
    left_out: list[CriticalPoint]
    timings: dict[str, float]


class Spectrum:
    """The result of `solve` or `load`. Printing it gives the table. Its methods are collective.

    Attributes:
        problem: With the window and the settings that were asked for.
        modes: Every computed mode in the window, by frequency; a double one twice.
        resonances: Those that are accepted.
        unit: Of the frequencies, or None.
        shortfalls: Each way in which the list isn't complete or within the tolerance.
        warnings: About the input.
        settings: All that were chosen, and the size of the discretisation.
        critical_points: Where the resonances of dispersive materials accumulate.
        left_out: Those whose neighbourhoods weren't searched.
        fits: The pole model of each material that came from optical data.
        timings: Seconds by stage.
    """

    def __init__(
        self, problem: Problem, solution: Solution, errors: list[Errors], evidence: list[Evidence], report: Report
    ) -> None:
        self._solution, self._errors, self._evidence, self._report = solution, errors, evidence, report
        self.problem, self.unit = problem, solution.structure.unit
        self.fits: dict[str, MaterialFit] = solution.structure.fits
        self.settings, self.timings = report.settings, report.timings
        self.shortfalls, self.warnings = report.shortfalls, report.warnings
        self.critical_points, self.left_out = report.critical_points, report.left_out
        frequencies = (solution.omega * solution.structure.frequency).tolist()
        self.modes = tuple(
            Mode(
                frequency=frequency,
                error_estimate=error.frequency,
                material_error=error.material,
                status=tests.status(problem.solver.threshold),
                indicator=tests.indicator,
                paper_indicator=tests.paper_indicator,
                _solution=solution,
                _column=column,
                _decay_error=error.decay,
            )
            for column, (frequency, error, tests) in enumerate(zip(frequencies, errors, evidence))
        )
        self.resonances = tuple(mode for mode in self.modes if mode.status == RESONANCE)

    def __str__(self) -> str:
        return format_table(self)

    def __repr__(self) -> str:
        return f"<Spectrum: {conclusion(self)}>"

    @property
    def converged(self) -> bool:
        """Whether the list is complete, clean and within the tolerance."""
        return not self.shortfalls

    def sorted(self, threshold: float) -> "Spectrum":
        """The same modes, judged at another threshold of the indicator."""
        with plain_errors():
            problem = self.problem.replace(solver=self.problem.solver.replace(threshold=threshold))
        changed = sum(e.status(threshold) != mode.status for e, mode in zip(self._evidence, self.modes))
        doubt = [f"completeness not checked: the threshold {threshold:g} changed the status of {changed} modes"]
        settings, shortfalls = (self.settings | {"threshold": threshold}, self.shortfalls + doubt * bool(changed))
        report = replace(self._report, settings=settings, shortfalls=shortfalls)
        return Spectrum(problem, self._solution, self._errors, self._evidence, report)

    def save(self, folder: str | Path, *, plots: bool = True) -> None:
        """Write the table, the summary and the fields, and with `plots` the pictures and the report."""
        from fenics_resonances.results.store import save

        save(self, Path(folder), plots)

    def plot(self, file: Any = None, *, axes: Any = None) -> Any:
        """Draw the complex plane with Matplotlib, into `axes` or a new figure, which is returned."""
        from fenics_resonances.pictures.spectrum import plot_spectrum

        return plot_spectrum(self, file, axes)

    def l2_indicators(self, modes: "Sequence[Mode] | None" = None) -> "list[L2Indicator]":
        """The full ‖u - K(ω)u‖ with its pointwise bounds, for some of `modes` or all. It is slow beyond 1D."""
        from fenics_resonances.integral.residual import l2_indicators

        solution = self._solution
        columns = [self.modes.index(mode) for mode in (self.modes if modes is None else modes)]
        if not columns:
            return []
        return l2_indicators(solution.structure, solution.space, solution.omega[columns], solution.fields[:, columns])

    def derivatives(self, material: str, key: str | None = None) -> Any:
        """dω/dp for each of `resonances`, where p is a value of a named material or of "background".

        `key` is the value's name; by default the one that the material gives. For a dispersive material,
        p is a constant added to its permittivity. The copies of a multiple resonance get its branches' slopes.
        """
        from fenics_resonances.modal.sensitivity import derivatives

        return derivatives(self, material, key)

    def response(self, source: "PlaneWave | PointSource", frequencies: ArrayLike) -> "Response":
        """Solve the driven problem at each real frequency, within the window, on this spectrum's operator."""
        from fenics_resonances.modal.driven import solve_driven

        return solve_driven(self._solution, source, frequencies)

    def expansion(
        self, source: "PlaneWave | PointSource", frequencies: ArrayLike, *, tolerance: float = 1e-3
    ) -> "Expansion":
        """The same response from the resonances and a smooth background, at the cost of a few solves."""
        from fenics_resonances.modal.expansion import expand

        return expand(self, source, frequencies, tolerance)
