"""The error of each eigenvalue of a level, from a comparison with another degree on the same mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.matching import distances, match
from fenics_resonances.estimates.energy_balance import (
    RESOLVED_DECAY,
    Balance,
    energy_balance,
    is_shut_in,
    needs_balance,
)
from fenics_resonances.estimates.faceting import faceting_errors
from fenics_resonances.geometries.domains import AIR
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.survey import Faceting
from fenics_resonances.parallel import total
from fenics_resonances.refinement.level import Level
from fenics_resonances.scaled.corners import corner_exponents
from fenics_resonances.scatterer import Scatterer
from fenics_resonances.sorting.verdict import MOST_CHANGE

# The factor by which the error is taken to fall from one degree to the next, until that is measured: for a smooth
# field, and at worst.
SMOOTH_FALL, SLOWEST_FALL = 0.5, 0.99
# With three degrees, the next fall is taken as this multiple of the measured one, and no less than the second value.
FALL_MARGIN = 3
FASTEST_FALL = 0.1
# A slower one than this is more likely a change that happened to be small before.
SLOWEST_MEASURED_FALL = 0.9
# A change shows the rate only if it is this many times the eigensolver's error.
CLEAR_CHANGE = 3
# A corner's fall is the true one, with no margin. Below the exponent of a slit, as at metals, it is reached only slowly
# and with oscillations: errors were up to 1.7 times what it gives on bowties.
OF_A_SLIT, MARGIN_AT_STRONG_CORNERS = 0.5, 2
# A change counts as at least this share of that which an edge's rate leads one to expect.
LEAST_OF_EXPECTED = 0.25


@dataclass(frozen=True)
class Comparison:
    """Errors are relative, and are those of `level`. All of it is collective.

    Attributes:
        of_materials: The error from what the quadrature misses of graded materials.
        earlier: The eigenvalues of the degree before `other`, if that was solved too.
    """

    scatterer: Scatterer
    faceting: Faceting | None
    level: Level
    other: Level
    of_materials: float = 0.0
    earlier: np.ndarray | None = None

    @cached_property
    def exponents(self) -> np.ndarray:
        """For each eigenvalue, that of the most singular corner."""
        return corner_exponents(self.level.waves, self.level.omega).min(axis=0, initial=np.inf)

    @cached_property
    def change_of_shape(self) -> float:
        """The relative change in the resonators' size between the two geometries, summed without cancellation.

        In a mode's frequency, this can happen to cancel against the change in the field's error.
        """
        spaces = (self.level.space, self.other.space)
        cells = spaces[0].cells
        flat = [PML, AIR, *self.scatterer.structure.reference.regions]
        shaping = ~np.isin(cells.regions, flat) | ((cells.facet_marks > 0) & ~np.isin(cells.facet_marks, flat)).any(
            axis=1
        )
        first, second = (space.cells[shaping].volumes() for space in spaces)
        change, volume = total(spaces[0].comm, np.array([abs(first - second).sum(), first.sum()]))
        return float(change / volume) / cells.dimension if volume else 0.0

    def _error_behind(self, change: np.ndarray, fall: np.ndarray | float) -> np.ndarray:
        """If the error falls by a factor q, the lower degree has change/(1 - q), and the higher q times that."""
        of_lower = change / (1 - fall)
        return fall * of_lower if self.level.space.degree > self.other.space.degree else of_lower

    def _assumed_falls(self) -> np.ndarray:
        """At a corner, q = (p₁/p₂)^(4λ)."""
        lower, higher = sorted((self.level.space.degree, self.other.space.degree))
        return np.minimum((lower / higher) ** (4 * self.exponents), SLOWEST_FALL)

    def _falls(self, change: np.ndarray) -> np.ndarray:
        """From the last two changes where there are two. That may be faster than is assumed, or slower."""
        at_corners = self._assumed_falls()
        assumed = np.maximum(at_corners, SMOOTH_FALL)
        if self.earlier is None or not len(self.other.omega):
            return assumed
        partners = match(self.level.omega, self.other.omega)
        before = distances(self.other.omega, self.earlier)[partners]
        noise = self.level.solver_errors + self.other.solver_errors[partners]
        is_measured = (partners >= 0) & (before < MOST_CHANGE) & (before > CLEAR_CHANGE * noise)
        measured = np.divide(change, before, out=np.zeros_like(change), where=is_measured)
        faster = np.clip(FALL_MARGIN * measured, np.maximum(at_corners, FASTEST_FALL), assumed)
        is_slow = (measured > assumed) & (change > CLEAR_CHANGE * noise)
        return np.where(
            is_slow,
            np.maximum(np.minimum(measured, SLOWEST_MEASURED_FALL), assumed),
            np.where(is_measured, faster, assumed),
        )

    def _least_change_at_edges(self) -> np.ndarray | float:
        """At an edge in 3D, the errors of E and of H have opposite signs. A change can vanish where they cancel."""
        if self.earlier is None or self.level.space.cells.dimension < 3 or not len(self.other.omega):
            return 0.0
        partners = match(self.level.omega, self.other.omega)
        before = distances(self.other.omega, self.earlier)[partners]
        is_known = (
            (partners >= 0)
            & (before < MOST_CHANGE)
            & (self.exponents < 1)
            & self.scatterer.formulation.errors_can_cancel_at_edges
        )
        return np.where(is_known, LEAST_OF_EXPECTED * self._assumed_falls() * before, 0)

    @cached_property
    def of_discretisation(self) -> np.ndarray:
        """From the change with the degree, which raises the geometry's order too."""
        change = np.maximum(distances(self.level.omega, self.other.omega), self.change_of_shape)
        change = np.maximum(change, self._least_change_at_edges())
        margins = np.where(self.exponents < OF_A_SLIT, MARGIN_AT_STRONG_CORNERS, 1)
        return np.minimum(margins * self._error_behind(change, self._falls(change)) + self.of_materials, 1)

    @cached_property
    def of_faceting(self) -> np.ndarray:
        """From the curves of a supplied mesh, which no degree improves."""
        return faceting_errors(self.scatterer, self.faceting, self.level.space, self.level.omega, self.level.vectors)

    @cached_property
    def errors(self) -> np.ndarray:
        """The whole estimate."""
        return self.of_discretisation + self.level.solver_errors + self.level.boundary_errors + self.of_faceting

    def _balance(self, level: Level, modes: np.ndarray) -> Balance:
        return energy_balance(self.scatterer, level.waves, level.space, level.omega[modes], level.vectors[modes])

    def _to_balance(self, modes: np.ndarray, tolerance: float) -> np.ndarray:
        """Those of some modes whose eigenvalues leave Q in doubt, and whose power can all be accounted for."""
        level = self.level
        # The other degree was polished for the modes that the tolerance leaves in doubt.
        is_sharp = needs_balance(level.omega[modes], np.minimum(self.errors[modes], tolerance))
        is_sharp &= self.scatterer.exterior.far_field.takes_all_power
        if not level.waves.survey.walls:
            return modes[is_sharp]
        # Behind walls there is only absorption, which needs no polishing and no help from the exterior.
        is_in_doubt = abs(level.omega[modes].imag) < RESOLVED_DECAY * self.errors[modes] * abs(level.omega[modes])
        return modes[is_sharp | (is_in_doubt & is_shut_in(level.space, level.fields[:, modes]))]

    def decay(self, resonances: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Im ω of each mode and its absolute error. A resonance's are from the energy balance if that is better."""
        omega = self.level.omega
        partners = match(self.level.omega, self.other.omega)
        decay, errors = omega.imag.copy(), self.errors * abs(omega)
        modes = self._to_balance(resonances[partners[resonances] >= 0], tolerance)
        if not len(modes):
            return decay, errors
        balance, before = self._balance(self.level, modes), self._balance(self.other, partners[modes])
        of_degree = self._error_behind(abs(balance.decay - before.decay), SMOOTH_FALL)
        inherent = (balance.inherent_error + self.of_faceting[modes]) * abs(balance.decay)
        # Facets scatter light that the curve wouldn't, which no comparison of degrees shows.
        scattered = np.minimum(self.of_faceting[modes] * abs(omega[modes]), abs(balance.radiated))
        decay[modes], errors[modes] = better_of(
            (decay[modes], errors[modes]), (balance.decay, of_degree + inherent + scattered)
        )
        return decay, errors


def better_of(
    first: tuple[np.ndarray, np.ndarray], second: tuple[np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Of two ways to the same numbers, each as values and their errors, the one with the smaller error.

    Where they disagree beyond their errors, either may be at fault, and the error is their distance.
    """
    (values, errors), (other_values, other_errors) = first, second
    distance = abs(values - other_values)
    disagree = distance > errors + other_errors
    is_other_better = (other_errors < errors) & ~disagree
    least_errors = np.minimum(errors, other_errors)
    return np.where(is_other_better, other_values, values), np.where(disagree, distance, least_errors)
