"""Modes followed from step to step of a sweep or of bands by the likeness of their fields."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenics_resonances.complex_plane.matching import clusters
from fenics_resonances.geometries.layout import spread_points
from fenics_resonances.geometries.periods import bloch_phases, periodic_axes
from fenics_resonances.modal.sensitivity import ERRORS_APART, NEVER_SAME
from fenics_resonances.modal.solution import Solution
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.results.record import Record

# A mode continues a track if this share of its field, less the relative change in frequency, is the track's.
LEAST_LIKENESS = 0.3
# Points of the cube round the unit ball, at which fields are compared.
SIGNATURE_POINTS = 600


def _fields_in_ball(solution: Solution, columns: list[int]) -> np.ndarray:
    """Some modes at fixed points of the unit ball, by (point, [component,] mode). Collective."""
    points = 2 * spread_points(SIGNATURE_POINTS, solution.structure.dimension) - 1
    probe, _ = solution.probe(points[np.linalg.norm(points, axis=1) < 1])
    return solution.values(probe, columns)


def _periodic_parts(solution: Solution, columns: list[int], lattice: Lattice) -> np.ndarray:
    """u exp(-ik·x) of some modes at fixed points of the user's cell, by (point, [component,] mode). Collective.

    The meshed cell won't do, as its place depends on the mirrors that the Bloch vector allows.
    """
    structure = solution.structure
    frame = structure.frame
    count = len(lattice.vectors)
    spread = spread_points(SIGNATURE_POINTS, structure.dimension)
    fractions = spread[:, :count]
    points = frame.scaled(fractions @ np.array(lattice.vectors))
    points[:, ~periodic_axes(frame.periods)] = 2 * spread[:, count:] - 1
    in_cell, phases = structure.into_cell(points)
    probe, _ = solution.probe(in_cell)
    factors = phases * bloch_phases(-fractions @ lattice.fractions)
    return (solution.values(probe, columns).T * factors).T


@dataclass(frozen=True)
class Step:
    """The resonances at one value.

    Attributes:
        signatures: Each one's field at fixed points, by (point and component, mode). In a lattice, its periodic part.
    """

    frequencies: np.ndarray
    errors: np.ndarray
    q_factors: np.ndarray
    signatures: np.ndarray
    shortfalls: list[str]

    @classmethod
    def of(cls, record: Record) -> "Step":
        """Collective."""
        solution, modes = record.solution, record.resonances
        numbers = [mode.number for mode in modes]
        lattice = record.problem.lattice
        signatures = _periodic_parts(solution, numbers, lattice) if lattice else _fields_in_ball(solution, numbers)
        signatures = signatures.reshape(math.prod(signatures.shape[:-1]), len(modes))
        columns = ([getattr(mode, key) for mode in modes] for key in ("frequency", "error_estimate", "q_factor"))
        frequencies, errors, q_factors = map(np.array, columns)
        return cls(frequencies + 0j, errors, q_factors, signatures, record.report.shortfalls)


class Tracked(NamedTuple):
    """The numbers of some steps, by (step, track). They are NaN where a step lacks the track."""

    frequencies: np.ndarray
    q_factors: np.ndarray
    errors: np.ndarray


def by_track(steps: list[Step], tracks: list[np.ndarray]) -> Tracked:
    """Steps sorted into the tracks that `follow` gave."""
    shape = (len(steps), 1 + max(numbers.max(initial=-1) for numbers in tracks))
    tracked = Tracked(np.full(shape, complex(np.nan, np.nan)), np.full(shape, np.nan), np.full(shape, np.nan))
    for i, (step, numbers) in enumerate(zip(steps, tracks)):
        tracked.frequencies[i, numbers] = step.frequencies
        tracked.q_factors[i, numbers] = step.q_factors
        tracked.errors[i, numbers] = step.errors
    return tracked


def _coincident(step: Step) -> list[np.ndarray]:
    """The numbers of the resonances of each frequency."""
    return list(clusters(step.frequencies, np.minimum(ERRORS_APART * step.errors, NEVER_SAME)))


def _rejoin(last: Step, last_numbers: np.ndarray, step: Step, numbers: np.ndarray) -> None:
    """Continue the tracks that ended in coincident resonances, by modes of their span that have no number yet.

    Where a path begins or turns at such a point, the fields that leave it needn't be like any one that a track carries.
    """
    signatures = step.signatures / np.linalg.norm(step.signatures, axis=0)
    for same in _coincident(last):
        if len(same) == 1:
            continue
        span, _ = np.linalg.qr(last.signatures[:, same])
        likeness = (abs(span.conj().T @ signatures) ** 2).sum(axis=0)
        likeness -= abs(last.frequencies[same[0]] / step.frequencies - 1)
        candidates = np.flatnonzero((numbers < 0) & (likeness > LEAST_LIKENESS))
        ended = np.setdiff1d(last_numbers[same], numbers)
        for new, track in zip(candidates[np.argsort(-likeness[candidates])], ended):
            numbers[new] = track


def follow(steps: list[Step], rejoins: bool = False) -> list[np.ndarray]:
    """For each step, the track number of each resonance. A mode that enters the window starts a new track.

    Coincident resonances have no fields of their own, only a common span. A track that meets such a
    crossing carries its own field's projection across it. With `rejoins`, a track that then finds no mode
    like that takes any other of the span.
    """
    from scipy.optimize import linear_sum_assignment

    tracks: list[np.ndarray] = []
    carried = steps[0].signatures[:, :0]
    before = np.empty(0, complex)
    count = 0
    for i, step in enumerate(steps):
        signatures = step.signatures / np.linalg.norm(step.signatures, axis=0)
        likeness = np.zeros((len(before), len(step.frequencies)))
        projections: dict[int, np.ndarray] = {}
        for same in _coincident(step):
            span = np.linalg.qr(signatures[:, same])[0]
            parts = span.conj().T @ carried
            likeness[:, same] = (abs(parts) ** 2).sum(axis=0)[:, None]
            projections |= dict.fromkeys(same.tolist(), span @ parts)
        distance = abs(before[:, None] / step.frequencies - 1)
        numbers = np.full(len(step.frequencies), -1)
        for old, new in zip(*linear_sum_assignment(np.minimum(distance - likeness, -LEAST_LIKENESS))):
            if likeness[old, new] - distance[old, new] > LEAST_LIKENESS:
                numbers[new] = tracks[-1][old]
                signatures[:, new] = projections[new][:, old] / np.sqrt(likeness[old, new])
        if rejoins and tracks:
            _rejoin(steps[i - 1], tracks[-1], step, numbers)
        fresh = np.flatnonzero(numbers < 0)
        numbers[fresh] = count + np.arange(len(fresh))
        tracks.append(numbers)
        carried = signatures
        before = step.frequencies
        count = count + len(fresh)
    return tracks
