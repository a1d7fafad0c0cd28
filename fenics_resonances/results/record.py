"""All that a run found, as plain data. Tables, files and pictures are made from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fenics_resonances.modal.solution import Solution
from fenics_resonances.problem.file import plain_errors
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.critical import CriticalPoint
from fenics_resonances.sorting.verdict import RESONANCE, Evidence


@dataclass(frozen=True)
class Errors:
    """The error estimates of one mode, each relative to |ω|.

    Attributes:
        frequency: Of the complex frequency, for the materials' models.
        decay: Of its imaginary part alone.
        material: From the misfit of those models to optical data.
    """

    frequency: float
    decay: float
    material: float


@dataclass(frozen=True)
class Report:
    """The facts of a run, in the user's units; `Spectrum` describes each."""

    settings: dict[str, Any]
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
    if not (frequency.imag or decay_error):
        # A mode that is shut in with no loss.
        return np.inf, 0.0
    uncertainty = decay_error * abs(frequency)
    q_error = uncertainty / abs(frequency.imag) if frequency.imag else np.inf
    decay = -frequency.imag if q_error < 1 else abs(frequency.imag) + uncertainty
    return frequency.real / (2 * decay), q_error


@dataclass(frozen=True)
class Record:
    """The lists have one entry for each column of the solution."""

    problem: Problem
    solution: Solution
    errors: list[Errors]
    evidence: list[Evidence]
    multipoles: list[str | None]
    parities: list[str | None]
    report: Report

    def _row(self, number: int) -> Row:
        structure = self.solution.structure
        omega = complex(self.solution.omega[number])
        errors = self.errors[number]
        evidence = self.evidence[number]
        frequency = omega * structure.frequency
        q_factor, q_error = _q_and_error(frequency, errors.decay)
        return Row(
            number=number,
            frequency=frequency,
            wavelength=structure.wavelength / omega.real,
            status=evidence.status(self.problem.solver.threshold),
            error_estimate=errors.frequency,
            material_error=errors.material,
            q_factor=q_factor,
            q_error=q_error,
            indicator=evidence.indicator,
            paper_indicator=evidence.paper_indicator,
            azimuthal_order=self.solution.scatterer.symmetry.order_of(self.solution.sectors[number]),
            multipole=self.multipoles[number],
            parity=self.parities[number],
        )

    @cached_property
    def modes(self) -> list[Row]:
        return [self._row(number) for number in range(len(self.errors))]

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
        if changed := sum(each.status(threshold) != row.status for each, row in zip(self.evidence, self.modes)):
            shortfalls.append(
                f"completeness not checked: the threshold {threshold:g} changed the status of {changed} modes"
            )
        report = replace(self.report, settings=self.report.settings | {"threshold": threshold}, shortfalls=shortfalls)
        return replace(self, problem=problem, report=report)
