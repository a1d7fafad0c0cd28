"""The response as a sum over the resonances, Σ residue/(ω - ω̃), plus a smooth background.

What the poles leave is analytic near the real axis, so a polynomial through a few direct solves at
Chebyshev points gives it. Their number doubles until further direct solves confirm the result.

The resonances are those of the pole models, so all of this rests on them. Direct solves with the optical data
themselves measure what that does to the result.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from fenics_resonances.driven.direct import direct_solver, measured_response, scaled_frequencies
from fenics_resonances.driven.excitation import Response
from fenics_resonances.driven.misfit import most_affected
from fenics_resonances.driven.problem import DrivenProblem
from fenics_resonances.driven.sources import PlaneWave, PointSource
from fenics_resonances.errors import ShortfallWarning
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import warn_once

DEGREES = (4, 8, 16, 32, 64)
# Between the nodes of every degree; one is near each end, where modes beyond the window are felt most.
CHECKS = np.cos(np.pi * np.array([3, 59, 125]) / 128)
# They are few, so they must be met with this much room to spare.
SAFETY = 10
# A difference is relative to the response there, or to this share of its peak if that is more.
FAINTEST = 1e-3
# What is compared with the optical data's response, and its name in a message.
QUANTITIES = {
    "extinction": "extinction",
    "scattering": "scattering",
    "absorption": "absorption",
    "ldos": "LDOS",
    "up": "upward power",
    "down": "downward power",
}


@dataclass(frozen=True, kw_only=True)
class Expansion(Response):
    """A `Response` from the modes.

    Attributes:
        shares: Each resonance's part of the extinction or the LDOS, by (resonance, frequency).
        background: The rest.
        error: The largest relative difference from direct solves that the background wasn't fitted to.
        direct_solves: How many it took in all.
        material_error: The largest relative difference that the pole models of optical data were found to cause.
            `error` doesn't include it.
    """

    shares: np.ndarray
    background: np.ndarray
    error: float
    direct_solves: int
    material_error: float = 0.0


def _difference(found: Response, direct: Response) -> float:
    pairs = [(getattr(found, key), getattr(direct, key)) for key in ("extinction", "scattering", "ldos", "up", "down")]
    # A lossless cavity takes no power at all.
    relative = [abs(a - b) / np.maximum(abs(b), FAINTEST * abs(b).max()) for a, b in pairs if np.any(b)]
    return float(np.max(relative, initial=0))


class Misfit(NamedTuple):
    """The relative change that the pole models make to a quantity at a frequency, which is in the user's unit."""

    change: float = 0.0
    quantity: str = ""
    frequency: float = 0.0


def _largest_misfit(of_models: Response, of_data: Response) -> Misfit:
    largest = Misfit()
    for key, quantity in QUANTITIES.items():
        modelled, measured = getattr(of_models, key), getattr(of_data, key)
        if modelled is None or not (modelled.any() or measured.any()):
            continue
        peak = max(abs(modelled).max(), abs(measured).max())
        changes = abs(modelled - measured) / np.maximum(abs(measured), FAINTEST * peak)
        worst = changes.argmax()
        largest = max(largest, Misfit(float(changes[worst]), quantity, float(of_data.frequencies[worst])))
    return largest


def expansion_shortfalls(error: float, misfit: Misfit, tolerance: float, unit: str | None) -> list[str]:
    """The warnings for an expansion's own error and for that of the pole models, where they pass the tolerance."""
    found = []
    if error > tolerance:
        found.append(f"the expansion is off by {error:.1e}; solve again with a wider and deeper window")
    if misfit.change > tolerance:
        amount = f"{misfit.change:.2%}" if misfit.change < 1 else f"{misfit.change:.3g} times its value"
        found.append(
            f"the expansion rests on pole models of the optical data, whose misfit changes the {misfit.quantity} by "
            f"{amount} at {misfit.frequency:.5g} {unit}; use response, which takes ε from the data "
            "themselves, or solve again with a narrower window"
        )
    return found


def expand(
    solution: Solution, columns: list[int], source: PlaneWave | PointSource, frequencies: ArrayLike, tolerance: float
) -> Expansion:
    """From the resonances in these columns. Collective."""
    omega = scaled_frequencies(solution, frequencies)
    driven = DrivenProblem(solution, source)
    poles = solution.omega[columns]
    residues = np.array([driven.residue(column) for column in columns])
    middle = (omega.max() + omega.min()) / 2
    half = max(np.ptp(omega) / 2, 1e-9 * omega.max())

    def resonant(at: np.ndarray) -> np.ndarray | float:
        return (1 / (at[:, None] - poles)) @ residues if columns else 0.0

    def observables(at: np.ndarray) -> np.ndarray:
        return resonant(at) + chebyshev.chebval((at - middle) / half, series).T

    terms = driven.first(residues)[:, None] / (omega - poles[:, None]) if columns else np.zeros((0, len(omega)))
    shares = driven.power(omega, terms)
    checks = np.append(middle + half * CHECKS, omega[abs(shares).max(axis=0, initial=0).argmax()])
    comm = solution.space.comm
    probes = comm.bcast(most_affected(solution.structure, omega, poles, terms))
    with direct_solver(solution, driven.space, driven.truncation, driven.parts) as solve:
        direct = driven.response(checks, *solve(checks))
        nodes, remainders = np.empty(0), []
        for degree in DEGREES:
            fresh = chebyshev.chebpts2(degree + 1)[slice(1, None, 2) if len(nodes) else slice(None)]
            nodes = np.append(nodes, fresh)
            remainders.append(solve(middle + half * fresh)[0] - resonant(middle + half * fresh))
            series = np.linalg.solve(chebyshev.chebvander(nodes, degree), np.concatenate(remainders))
            error = _difference(driven.response(checks, observables(checks), None), direct)
            if comm.bcast(error <= tolerance / SAFETY):
                break
        of_models = driven.response(probes, *solve(probes)) if len(probes) else None
    misfit = _largest_misfit(of_models, measured_response(solution, source, probes)) if of_models else Misfit()
    warn_once(comm, expansion_shortfalls(error, misfit, tolerance, solution.structure.unit), ShortfallWarning)
    whole = observables(omega)
    return Expansion(
        **vars(driven.response(omega, whole, None)),
        shares=shares,
        background=driven.power(omega, driven.first(whole)) - shares.sum(axis=0),
        error=error,
        direct_solves=len(nodes) + len(checks) + 2 * len(probes),
        material_error=misfit.change,
    )
