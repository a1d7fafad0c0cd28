"""All that a run found, as plain data. Tables, files and pictures are made from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fenics_resonances.fields.sectors import Sector
from fenics_resonances.modal.solution import Solution
from fenics_resonances.problem.file import plain_errors
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.critical import CriticalPoint
from fenics_resonances.sorting.verdict import RESONANCE, Evidence

# An object as `json` reads and writes it.
JsonData = dict[str, Any]


@dataclass(frozen=True)
class ListedMode:
    """All that a run knows of one mode but its field. The error estimates are relative to |ω|.

    Attributes:
        omega: Its scaled frequency.
        error: The error of the complex frequency, for the materials' models.
        decay_error: The error of its imaginary part alone.
        material_error: The error from the misfit of those models to optical data.
        evidence: What the tests for spurious modes measured.
        multipole, parity: As in `Row`.
    """

    omega: complex
    sector: Sector
    error: float
    decay_error: float
    material_error: float
    evidence: Evidence
    multipole: str | None
    parity: str | None


@dataclass(frozen=True)
class Report:
    """The facts of a run, in the user's units; `Spectrum` describes each."""

    settings: JsonData
    shortfalls: list[str]
    warnings: list[str]
    critical_points: list[CriticalPoint]
    left_out: list[CriticalPoint]
    timings: dict[str, float]


@dataclass(frozen=True, eq=False)
class Row:
    """One mode's row of the table.

    Attributes:
        number: Its place in the table, from 0.
        frequency: Complex, in the window's unit, with the time factor exp(-iωt).
        wavelength: In the length unit: in vacuum for light, in the background for sound.
        status: "resonance", "spurious" or "pml".
        error_estimate: Of the frequency, relative.
        material_error: The relative change in the frequency that the misfit to optical data may cause.
        q_factor: -Re ω / (2 Im ω), or the least that it can be if `q_is_lower_bound`.
        q_error: Its relative error estimate, which is infinite if Im ω is lost in its error.
        indicator: The largest |u - K(ω)u| at the air points, over the largest |u| there; NaN where that test
            doesn't apply.
        paper_indicator: The same residual for a field of unit L² norm.
        azimuthal_order: Its m, if it was solved as a body of revolution. Each m > 0 has a cosine and then a sine row.
        multipole: For a resonance of light in 3D, the one in which it radiates most, such as "electric dipole".
        parity: If mirror planes were used, what each does to the field, such as "x+ y-".
    """

    number: int
    frequency: complex
    wavelength: float
    status: str
    error_estimate: float
    material_error: float
    q_factor: float
    q_error: float
    indicator: float
    paper_indicator: float
    azimuthal_order: int | None
    multipole: str | None
    parity: str | None

    @property
    def q_is_lower_bound(self) -> bool:
        """Whether Im ω is too small to tell from its error."""
        return self.q_error >= 1


def _q_and_error(frequency: complex, decay_error: float) -> tuple[float, float]:
    """Q = -Re ω / (2 Im ω) and its relative error. If that reaches 1, the least Q that the error allows."""
    if not (frequency.imag or decay_error):
        # A mode that is shut in with no loss.
        return np.inf, 0.0
    uncertainty = decay_error * abs(frequency)
    q_error = uncertainty / abs(frequency.imag) if frequency.imag else np.inf
    decay = -frequency.imag if q_error < 1 else abs(frequency.imag) + uncertainty
    return frequency.real / (2 * decay), q_error


@dataclass(frozen=True)
class Record:
    """The result of a run.

    Attributes:
        listed: One for each column of the solution. `modes` gives the same in the user's units, with their statuses.
    """

    problem: Problem
    solution: Solution
    listed: list[ListedMode]
    report: Report

    def _row(self, number: int, mode: ListedMode) -> Row:
        structure = self.solution.structure
        evidence = mode.evidence
        frequency = mode.omega * structure.frequency
        q_factor, q_error = _q_and_error(frequency, mode.decay_error)
        return Row(
            number=number,
            frequency=frequency,
            wavelength=structure.wavelength / mode.omega.real,
            status=evidence.status(self.problem.solver.threshold),
            error_estimate=mode.error,
            material_error=mode.material_error,
            q_factor=q_factor,
            q_error=q_error,
            indicator=evidence.indicator,
            paper_indicator=evidence.paper_indicator,
            azimuthal_order=self.solution.scatterer.symmetry.order_of(mode.sector),
            multipole=mode.multipole,
            parity=mode.parity,
        )

    @cached_property
    def modes(self) -> list[Row]:
        return [self._row(number, mode) for number, mode in enumerate(self.listed)]

    @property
    def resonances(self) -> list[Row]:
        return [row for row in self.modes if row.status == RESONANCE]

    @property
    def converged(self) -> bool:
        return not self.report.shortfalls

    def at_threshold(self, threshold: float) -> "Record":
        """The same modes, judged at another threshold of the indicator."""
        with plain_errors():
            problem = self.problem.replace(solver=self.problem.solver.replace(threshold=threshold))
        shortfalls = list(self.report.shortfalls)
        changed = 0
        for mode, row in zip(self.listed, self.modes):
            if mode.evidence.status(threshold) != row.status:
                changed += 1
        if changed:
            shortfalls.append(
                f"completeness not checked: the threshold {threshold:g} changed the status of {changed} modes"
            )
        settings = self.report.settings | {"threshold": threshold}
        report = replace(self.report, settings=settings, shortfalls=shortfalls)
        return replace(self, problem=problem, report=report)
