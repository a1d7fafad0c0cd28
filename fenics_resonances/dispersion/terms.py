"""Models of one term, two terms and so on, by variable projection.

For given resonances and dampings, the strengths follow from linear least squares. So only the former are
optimised. The real and the imaginary part of ε have their own weights, which lets a model follow a loss
that is many orders of magnitude below Re ε.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.dispersion.target import Target
from fenics_resonances.problem.materials import DrudeLorentz, Oscillator

MOST_TERMS = 8
# TE divides by ε at infinite frequency.
LEAST_LIMIT = 0.01
# A term outside the data keeps this factor away from them, and within the second.
CLEARANCE, FARTHEST = 1.06, 30.0
# A term is added while it, or the one after it, lowers the misfit to this share.
LEAST_GAIN = 0.85
# A penalty on the size of each term's weighted column. It keeps two terms from merging with huge, opposite strengths.
RIDGE = 1e-9
STARTS_OPTIMISED, MOST_EVALUATIONS = 2, 25
# New terms begin at these factors above the data.
STEPS_ABOVE = (1.05, 1.4, 2.5, 6)
# They also begin at these factors below the data.
STEPS_BELOW = (1.05, 1.5, 8)
# Their first dampings are these shares of those places.
WIDTHS = (1e-4, 0.05, 0.4)
# A Drude term's first dampings are these shares of the energy just below the data.
DRUDE_WIDTHS = (0.03, 0.5)
# Lines begin at so many widths, each at places half a width apart.
LINE_WIDTHS = 4
# The least number of those places.
FEWEST_PLACES = 5
# The largest number of them.
MOST_PLACES = 40

Range = tuple[float, float]
FIXED_AT_ZERO: Range = (0.0, 0.0)


@dataclass(frozen=True)
class Term:
    """The denominator of an oscillator, and the ranges in which its two numbers may move."""

    resonance: float
    damping: float
    resonance_range: Range
    damping_range: Range


@dataclass(frozen=True)
class Family:
    """A kind of model.

    Attributes:
        passive: Whether each term is a Drude or Lorentz oscillator of positive strength.
        lines: Whether a resonance may lie among the data.
        least_depth: How far below the real axis the pole of such a line must stay.
    """

    passive: bool
    lines: bool
    least_depth: float = 0.0


@dataclass(frozen=True)
class Candidate:
    """A model, its root-mean-square misfit in units of the allowed one, and how many numbers were fitted."""

    model: DrudeLorentz
    misfit: float
    parameters: int


def _starts(target: Target, family: Family) -> list[Term]:
    """Where a new term may begin."""
    low, high = target.energy[0] / CLEARANCE, target.energy[-1] * CLEARANCE
    above, below = (high, FARTHEST * high), (low / FARTHEST, low)
    outside = [(high * step, above) for step in STEPS_ABOVE] + [(low / step, below) for step in STEPS_BELOW]
    starts = [Term(resonance, 0, limits, FIXED_AT_ZERO) for resonance, limits in outside]
    if target.lossless:
        return starts
    any_damping = (1e-12 * low, FARTHEST * high)
    starts += [Term(0, width * low, FIXED_AT_ZERO, any_damping) for width in DRUDE_WIDTHS]
    starts += [Term(at, width * at, limits, any_damping) for at, limits in outside for width in WIDTHS]
    if family.lines:
        # A narrower line could hide between two samples.
        narrowest = 2 * float(np.median(np.diff(target.energy[target.in_window])))
        narrowest = max(narrowest, 2 * family.least_depth)
        for width in np.geomspace(1.5 * narrowest, max(high / 2, 1.5 * narrowest), LINE_WIDTHS):
            count = np.clip(2 * (high - low) / width, FEWEST_PLACES, MOST_PLACES)
            places = np.linspace(low, high, int(count))
            starts += [Term(at, width, (below[0], above[1]), (narrowest, any_damping[1])) for at in places]
    return starts


class _Projection:
    """The linear part of the fit."""

    def __init__(self, target: Target, family: Family) -> None:
        self._energy = target.energy
        self._weights = target.weights()
        self._passive = family.passive
        self._asymmetric = not (family.passive or target.lossless)
        self._right = self._weighted(target.permittivity - LEAST_LIMIT)

    def _weighted(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([values.real, values.imag], axis=-1) * self._weights

    def _solve(self, matrix: np.ndarray) -> np.ndarray:
        from scipy.linalg import lstsq
        from scipy.optimize import nnls

        count = matrix.shape[1]
        matrix = np.vstack([matrix, RIDGE * np.eye(count)])
        right = np.append(self._right, np.zeros(count))
        if self._passive:
            return nnls(matrix, right, maxiter=100 * count)[0]
        solution = lstsq(matrix, right, lapack_driver="gelsy", check_finite=False)[0]
        if solution[0] >= 0:
            return solution
        return np.append(0, lstsq(matrix[:, 1:], right, lapack_driver="gelsy", check_finite=False)[0])

    def __call__(self, denominators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For rows of (resonance, damping): the limit, the strengths and any asymmetries; and the residuals."""
        w = self._energy
        resonance, damping = denominators.T[..., None]
        responses = 1 / (resonance**2 - w**2 - 1j * w * damping)
        basis = [np.ones_like(w), responses]
        if self._asymmetric:
            basis.append(-1j * w * responses)
        matrix = self._weighted(np.vstack(basis)).T
        scale = np.linalg.norm(matrix, axis=0)
        coefficients = self._solve(matrix / scale) / scale
        return coefficients, matrix @ coefficients - self._right

    def misfit(self, terms: Sequence[Term]) -> float:
        return float(np.sqrt(np.mean(self(_denominators(terms))[1] ** 2)))

    def candidate(self, terms: Sequence[Term]) -> Candidate:
        coefficients = self(_denominators(terms))[0].tolist()
        limit = coefficients[0]
        strengths = coefficients[1:][: len(terms)]
        asymmetries = coefficients[1 + len(terms) :]
        if not asymmetries:
            asymmetries = [None if self._passive else 0.0] * len(terms)
        oscillators = [
            Oscillator(strength=strength, asymmetry=asymmetry, resonance=term.resonance, damping=term.damping)
            for term, strength, asymmetry in zip(terms, strengths, asymmetries)
            if strength or asymmetry
        ]
        if not oscillators:
            # Data that are constant leave no oscillator; a faint and distant one stands in.
            top = self._energy[-1]
            oscillators = [Oscillator(strength=1e-9 * top**2, resonance=FARTHEST * top, damping=0)]
        model = DrudeLorentz(plasma=1, oscillators=tuple(oscillators), epsilon_infinity=LEAST_LIMIT + limit, unit="eV")
        optimised_count = int((_denominators(terms) > 0).sum())
        return Candidate(model, self.misfit(terms), len(coefficients) + optimised_count)


def _denominators(terms: Sequence[Term]) -> np.ndarray:
    return np.array([(term.resonance, term.damping) for term in terms], float)


def _optimised(projection: _Projection, terms: Sequence[Term]) -> list[Term]:
    """The terms moved within their ranges, by Gauss-Newton steps in the logarithms."""
    from scipy.optimize import least_squares

    denominators = _denominators(terms)
    free = denominators > 0
    ranges = np.array([(term.resonance_range, term.damping_range) for term in terms])
    lower, upper = np.log(ranges[free].T)

    def residuals(logarithms: np.ndarray) -> np.ndarray:
        denominators[free] = np.exp(logarithms)
        return projection(denominators)[1]

    start = np.clip(np.log(denominators[free]), lower, upper)
    best = least_squares(residuals, start, bounds=(lower, upper), max_nfev=MOST_EVALUATIONS, ftol=1e-3, diff_step=1e-6)
    denominators[free] = np.exp(best.x)
    return [replace(term, resonance=at, damping=width) for term, (at, width) in zip(terms, denominators.tolist())]


def growing_models(target: Target, family: Family) -> Iterator[Candidate]:
    """Models with ever more terms, until they stop improving. Each new term is the one that helps most."""
    projection = _Projection(target, family)
    starts = _starts(target, family)
    terms: list[Term] = []
    misfits = [np.inf, np.inf]
    while len(terms) < MOST_TERMS:
        trials = sorted(([*terms, start] for start in starts), key=projection.misfit)
        optimised = [_optimised(projection, trial) for trial in trials[:STARTS_OPTIMISED]]
        terms = min(optimised, key=projection.misfit)
        candidate = projection.candidate(terms)
        if candidate.misfit > LEAST_GAIN * misfits[-2]:
            return
        misfits.append(candidate.misfit)
        yield candidate
