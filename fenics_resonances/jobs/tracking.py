"""Modes followed from step to step of a sweep by the likeness of their fields."""

import math
from dataclasses import dataclass

import numpy as np

from fenics_resonances.complex_plane.matching import clusters
from fenics_resonances.geometries.layout import spread_points
from fenics_resonances.modal.sensitivity import ERRORS_APART, NEVER_SAME
from fenics_resonances.results.record import Record

# A mode continues a track if this share of its field, less the relative change in frequency, is the track's.
LEAST_LIKENESS = 0.3
# Points of the cube round the unit ball, at which fields are compared.
SIGNATURE_POINTS = 600


@dataclass(frozen=True)
class Step:
    """The resonances at one value.

    Attributes:
        signatures: Each one's field at fixed points of the unit ball, by (point and component, mode).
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
        points = 2 * spread_points(SIGNATURE_POINTS, solution.structure.dimension) - 1
        probe = solution.probe(points[np.linalg.norm(points, axis=1) < 1])[0]
        signatures = solution.values(probe, [mode.number for mode in modes])
        signatures = signatures.reshape(math.prod(signatures.shape[:-1]), len(modes))
        columns = ([getattr(mode, key) for mode in modes] for key in ("frequency", "error_estimate", "q_factor"))
        frequencies, errors, q_factors = map(np.array, columns)
        return cls(frequencies + 0j, errors, q_factors, signatures, record.report.shortfalls)


def follow(steps: list[Step]) -> list[np.ndarray]:
    """For each step, the track number of each resonance. A mode that enters the window starts a new track.

    Coincident resonances have no fields of their own, only a common span. A track that meets such a
    crossing carries its own field's projection across it.
    """
    from scipy.optimize import linear_sum_assignment

    tracks: list[np.ndarray] = []
    carried = steps[0].signatures[:, :0]
    before = np.empty(0, complex)
    count = 0
    for step in steps:
        signatures = step.signatures / np.linalg.norm(step.signatures, axis=0)
        likeness = np.zeros((len(before), len(step.frequencies)))
        projections: dict[int, np.ndarray] = {}
        for same in clusters(step.frequencies, np.minimum(ERRORS_APART * step.errors, NEVER_SAME)):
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
        fresh = np.flatnonzero(numbers < 0)
        numbers[fresh] = count + np.arange(len(fresh))
        tracks.append(numbers)
        carried = signatures
        before = step.frequencies
        count = count + len(fresh)
    return tracks
