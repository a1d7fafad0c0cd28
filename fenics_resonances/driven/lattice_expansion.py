"""A lattice's response at its own Bloch vector, as a sum over the resonances plus a smooth background.

The orders' amplitudes have a root at each threshold. So each strip between two is expanded by itself, in a variable t
that removes those roots, as Σ residue/(t - t̃) plus a polynomial. In t, the resonances of the two neighbouring strips
are poles too. The polynomial is found and checked as in expansion.py.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from fenics_resonances.driven.direct import scaled_frequencies
from fenics_resonances.driven.expansion import CHECKS, DEGREES, FAINTEST, SAFETY, Misfit, expansion_shortfalls
from fenics_resonances.driven.incidence import Incidence, check_open, incidence_of
from fenics_resonances.driven.lattice_response import Diffracted, LatticeResponse, direct_response, gathered
from fenics_resonances.driven.lit_cell import AT_THRESHOLD, LitCell, flux_of, lit_cell
from fenics_resonances.driven.misfit import most_affected, with_measured_data
from fenics_resonances.driven.sources import Source
from fenics_resonances.driven.strip_variable import StripVariable
from fenics_resonances.errors import InputError, ShortfallWarning
from fenics_resonances.exteriors.periodic.open_orders import OpenOrders
from fenics_resonances.exteriors.periodic.strips import strip_numbers
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import warn_once
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.scaled.diffraction import thresholds

# What is compared with the optical data's response, and its name in a message.
QUANTITIES = {"total_reflection": "reflection", "total_transmission": "transmission", "absorption": "absorption"}


@dataclass(frozen=True, kw_only=True)
class LatticeExpansion(LatticeResponse):
    """A `LatticeResponse` from the modes. Its `absorption` is all that doesn't leave.

    Attributes:
        shares: Each resonance's part of `total_reflection`, by (resonance, frequency). With its term rₙ of an order's
            amplitude r, that is Re(rₙ/r) of the order's power. It is negative where the mode cancels the rest.
        background: The rest.
        error: The largest difference from direct solves that the background wasn't fitted to: that of the amplitudes,
            each weighted by the root of its power, relative to the incident wave.
        direct_solves: How many it took in all.
        material_error: The largest relative difference that the pole models of optical data were found to cause.
            `error` doesn't include it.
    """

    shares: np.ndarray
    background: np.ndarray
    error: float
    direct_solves: int
    material_error: float = 0.0


class _Expanded(NamedTuple):
    """The expansion in one strip. `shares` are by (resonance, frequency)."""

    waves: Diffracted
    shares: np.ndarray
    error: float
    direct_solves: int


def _residue(solution: Solution, incidence: Incidence, orders: OpenOrders, frequency: float, column: int) -> np.ndarray:
    """That of the amplitudes in ω, by (order, polarisation). Near a mode, F⁻¹ is uvᵀ/(-2ω̃(ω - ω̃)). Collective.

    Args:
        frequency: A real one at which those orders are open.
    """
    omega, vectors = solution.omega[column], solution.vectors[[column]]
    moments = orders.faces.moments
    incoming = orders.incoming(omega, *incidence.among(orders, frequency))
    of_left = moments.amplitudes(solution.space, vectors.left, is_left=True)[:, 0]
    of_right = moments.amplitudes(solution.space, vectors.right)[:, 0]
    strength = of_left @ flux_of(orders.faces, omega, incoming)
    return strength * orders.outgoing(omega, of_right) / (-2 * omega)


class _Strip:
    """The expansion between two thresholds. All of it is collective.

    Args:
        omega: The frequencies that are asked for there.
        columns: Those of the resonances that are its poles.
    """

    def __init__(
        self,
        solution: Solution,
        incidence: Incidence,
        cell: LitCell,
        variable: StripVariable,
        omega: np.ndarray,
        columns: np.ndarray,
    ) -> None:
        self._comm = solution.space.comm
        self._incidence = incidence
        self._cell = cell
        self._variable = variable
        self._omega = omega
        t = variable(omega).real
        self._middle = (t.max() + t.min()) / 2
        self._half = np.ptp(t) / 2
        inside = float(omega.mean())
        self._orders = cell.orders_at(inside)

        poles = solution.omega[columns]
        self._poles = variable(poles)
        self._residues = np.zeros((len(columns), *self._orders.of_harmonics.shape[:2]), complex)
        for number, (column, slope) in enumerate(zip(columns, variable.slope(poles))):
            self._residues[number] = slope * _residue(solution, incidence, self._orders, inside, column)

    def _frequencies(self, nodes: np.ndarray) -> np.ndarray:
        """Those of points between -1 and 1."""
        return self._variable.frequency(self._middle + self._half * nodes)

    def _terms(self, omega: np.ndarray) -> np.ndarray:
        """The poles' parts of the amplitudes, by (pole, frequency, order, polarisation)."""
        distances = self._variable(omega).real - self._poles[:, None]
        return self._residues[:, None] / distances[..., None, None]

    def _remainders(self, omega: np.ndarray) -> np.ndarray:
        """What the poles leave of the amplitudes of direct solves, by (frequency, order, polarisation)."""
        direct = [self._orders.outgoing(each.frequency, each.harmonics) for each in self._cell.solve(omega)]
        return np.array(direct) - self._terms(omega).sum(axis=0)

    def _background(self, series: np.ndarray, omega: np.ndarray) -> np.ndarray:
        nodes = (self._variable(omega).real - self._middle) / self._half
        return np.tensordot(chebyshev.chebvander(nodes, len(series) - 1), series, 1)

    def _waves(self, omega: np.ndarray, amplitudes: np.ndarray) -> Diffracted:
        return Diffracted.of(self._incidence, self._orders, omega, amplitudes)

    def _fitted(self, checks: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
        """The background's Chebyshev series, and its error at some frequencies."""
        at_checks = self._remainders(checks)
        nodes = np.empty(0)
        remainders = []
        for degree in DEGREES:
            points = chebyshev.chebpts2(degree + 1)
            fresh = points[1::2] if len(nodes) else points
            nodes = np.append(nodes, fresh)
            remainders.append(self._remainders(self._frequencies(fresh)))
            series = np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, degree)), np.concatenate(remainders), 1)
            misses = self._waves(checks, self._background(series, checks) - at_checks)
            error = float(np.sqrt(misses.powers.sum(axis=1).max()))
            if self._comm.bcast(error <= tolerance / SAFETY):
                break
        return series, error

    def expanded(self, tolerance: float) -> _Expanded:
        omega = self._omega
        terms = self._terms(omega)
        distinct, places = np.unique(omega, return_inverse=True)
        if len(distinct) <= DEGREES[0] + 1:
            # No polynomial takes fewer solves.
            background = self._remainders(distinct)[places]
            error = 0.0
            solves = len(distinct)
        else:
            strongest = abs(terms).max(axis=(0, 2, 3), initial=0).argmax()
            checks = self._comm.bcast(np.append(self._frequencies(CHECKS), omega[strongest]))
            series, error = self._fitted(checks, tolerance)
            background = self._background(series, omega)
            solves = len(series) + len(checks)
        amplitudes = terms.sum(axis=0) + background
        waves = self._waves(omega, amplitudes)
        overlaps = (terms * amplitudes.conj()).real.sum(axis=3)
        shares = (overlaps * waves.weights * waves.is_reflected).sum(axis=2)
        return _Expanded(waves, shares, error, solves)


def _largest_misfit(of_models: LatticeResponse, of_data: LatticeResponse) -> Misfit:
    largest = Misfit()
    for key, quantity in QUANTITIES.items():
        measured = getattr(of_data, key)
        changes = abs(getattr(of_models, key) - measured) / np.maximum(abs(measured), FAINTEST)
        worst = changes.argmax()
        largest = max(largest, Misfit(float(changes[worst]), quantity, float(of_data.frequencies[worst])))
    return largest


def _off_thresholds(omega: np.ndarray, known: list[complex]) -> np.ndarray:
    """Frequencies that lie on a threshold are moved below it, as for a direct solve, so that its order is closed."""
    gaps = abs(omega[:, None] - np.array(known)).min(axis=1, initial=np.inf)
    return np.where(gaps <= AT_THRESHOLD * omega, omega * (1 - 2 * AT_THRESHOLD), omega)


def expand_lattice(
    solution: Solution,
    lattice: Lattice,
    has_residue: dict[int, bool],
    source: Source,
    frequencies: ArrayLike,
    tolerance: float,
) -> LatticeExpansion:
    """Collective.

    Args:
        lattice: The user's.
        has_residue: By the column of each resonance. One that doesn't radiate has none, as no wave drives it.
        frequencies: In the user's unit.
        tolerance: For `LatticeExpansion.error` and `material_error`.
    """
    check_open(solution)
    structure, comm = solution.structure, solution.space.comm
    asked = scaled_frequencies(solution, frequencies)
    omega = _off_thresholds(asked, thresholds(structure))
    incidence = incidence_of(solution, lattice, source, omega)
    if not incidence.keeps_bloch_vector(structure):
        raise InputError(
            "direction: the modes have one Bloch vector, which a wave along this direction doesn't keep; give an "
            "IncidentOrder, whose angle follows the frequency, or use response"
        )
    incidence = replace(incidence, sines=0 * incidence.sines)
    columns = np.array(list(has_residue), int)
    poles = solution.omega[columns]
    borders = [-np.inf, *np.real(thresholds(structure)).tolist(), np.inf]
    strips = strip_numbers(structure, omega)
    strips_of_poles = strip_numbers(structure, poles)

    parts = []
    shares = np.zeros((len(columns), len(omega)))
    with lit_cell(solution, incidence) as cell:
        for strip in np.unique(strips).tolist():
            is_pole = np.array(list(has_residue.values()), bool) & (abs(strips_of_poles - strip) <= 1)
            variable = StripVariable(borders[strip], borders[strip + 1])
            expansion = _Strip(solution, incidence, cell, variable, omega[strips == strip], columns[is_pole])
            parts.append(expansion.expanded(tolerance))
            shares[np.ix_(is_pole, strips == strip)] = parts[-1].shares
        probes = comm.bcast(most_affected(structure, omega, poles, shares))
        of_models = direct_response(cell, incidence, probes, structure.frequency) if len(probes) else None
    misfit = Misfit()
    if of_models:
        measured = with_measured_data(solution)
        with_data = incidence_of(measured, lattice, source, probes)
        with lit_cell(measured, with_data) as cell:
            misfit = _largest_misfit(of_models, direct_response(cell, with_data, probes, structure.frequency))

    error = max(part.error for part in parts)
    warn_once(comm, expansion_shortfalls(error, misfit, tolerance, structure.unit), ShortfallWarning)
    places = np.argsort(np.argsort(strips, kind="stable"))
    response = gathered(asked * structure.frequency, [part.waves for part in parts], places)
    return LatticeExpansion(
        **vars(response),
        shares=shares,
        background=response.total_reflection - shares.sum(axis=0),
        error=error,
        direct_solves=sum(part.direct_solves for part in parts) + 2 * len(probes),
        material_error=misfit.change,
    )
