"""The error of each eigenvalue of a level, from a comparison with another degree on the same mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.matching import distances, match
from fenics_resonances.estimates.energy_balance import balanced_decay, inherent_error, needs_balance
from fenics_resonances.estimates.faceting import faceting_errors
from fenics_resonances.geometries.domains import AIR
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.survey import Faceting
from fenics_resonances.parallel import total
from fenics_resonances.refinement.level import Level
from fenics_resonances.scaled.corners import corner_exponents
from fenics_resonances.scatterer import Scatterer

# The factor by which the error is taken to fall from one degree to the next: for a smooth field, and at worst.
SMOOTH_FALL, SLOWEST_FALL = 0.5, 0.99


@dataclass(frozen=True)
class Comparison:
    """Errors are relative, and are those of `level`. All of it is collective."""

    scatterer: Scatterer
    faceting: Faceting | None
    level: Level
    other: Level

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

    @cached_property
    def of_discretisation(self) -> np.ndarray:
        """From the change with the degree, which raises the geometry's order too. At a corner, q = (p₁/p₂)^(4λ)."""
        lower, higher = sorted((self.level.space.degree, self.other.space.degree))
        fall = np.clip((lower / higher) ** (4 * self.exponents), SMOOTH_FALL, SLOWEST_FALL)
        change = np.maximum(distances(self.level.omega, self.other.omega), self.change_of_shape)
        return np.minimum(self._error_behind(change, fall), 1)

    @cached_property
    def of_faceting(self) -> np.ndarray:
        """From the curves of a supplied mesh, which no degree improves."""
        return faceting_errors(self.scatterer, self.faceting, self.level.space, self.level.omega, self.level.fields)

    @cached_property
    def errors(self) -> np.ndarray:
        """The whole estimate."""
        return self.of_discretisation + self.level.solver_errors + self.level.boundary_errors + self.of_faceting

    def _balanced(self, level: Level, modes: np.ndarray) -> np.ndarray:
        return balanced_decay(self.scatterer, level.waves, level.space, level.omega[modes], level.fields[:, modes])

    def decay(self, resonances: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Im ω of each mode and its absolute error. A resonance's are from the energy balance if that is better."""
        omega = self.level.omega
        partners = match(self.level.omega, self.other.omega)
        decay, errors = omega.imag.copy(), self.errors * abs(omega)
        paired = resonances[partners[resonances] >= 0]
        # The other degree was polished and normalised for the modes that the tolerance leaves in doubt.
        sharp = paired[needs_balance(omega[paired], np.minimum(self.errors[paired], tolerance))]
        if not (len(sharp) and self.scatterer.exterior.only_radiates):
            return decay, errors
        balanced = self._balanced(self.level, sharp)
        before = self._balanced(self.other, partners[sharp])
        inherent = inherent_error(self.level.waves, omega[sharp].real + 1j * balanced) * abs(balanced)
        # Facets scatter light that the curve wouldn't, which no comparison of degrees shows.
        scattered = np.minimum(self.of_faceting[sharp] * abs(omega[sharp]), abs(balanced))
        balance_errors = self._error_behind(abs(balanced - before), SMOOTH_FALL) + inherent + scattered
        better = balance_errors < errors[sharp]
        decay[sharp[better]], errors[sharp[better]] = balanced[better], balance_errors[better]
        return decay, errors
