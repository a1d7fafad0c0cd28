"""The error of each eigenvalue of a level, from a comparison with another degree on the same mesh.

Let an eigenvalue change by d from one degree to the next, while its error falls by the factor q. Then

    the lower degree's error is d/(1 - q),    and the higher degree's is q d/(1 - q).

With two degrees, q is assumed. With three, it is measured as the ratio of the last two changes.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.complex_plane.matching import distances, match
from fenics_resonances.estimates.faceting import faceting_errors
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.domains import AIR
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import total
from fenics_resonances.refinement.criteria import Criteria
from fenics_resonances.refinement.level import Level
from fenics_resonances.scaled.corners import corner_exponents
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.sorting.verdict import MOST_CHANGE

# The fall q that is assumed for a smooth field.
SMOOTH_FALL = 0.5
# The slowest that is ever assumed, which keeps 1/(1 - q) finite.
SLOWEST_FALL = 0.99
# With three degrees, the next fall is taken as this multiple of the measured one.
FALL_MARGIN = 3
# But it is never taken to be faster than this.
FASTEST_FALL = 0.1
# A slower one than this is more likely a change that happened to be small before.
SLOWEST_MEASURED_FALL = 0.9
# A change shows the rate only if it is this many times the eigensolver's error.
CLEAR_CHANGE = 3
# The exponent λ of a slit, where u ~ r^λ. Corners of metals can have a smaller one.
EXPONENT_OF_SLIT = 0.5
# A corner's fall is the true one, with no margin. Below the exponent of a slit it is reached only slowly and with
# oscillations: errors were up to 1.7 times what it gives on bowties.
MARGIN_AT_STRONG_CORNERS = 2
# A change counts as at least this share of that which an edge's rate leads one to expect.
LEAST_OF_EXPECTED = 0.25


@dataclass(frozen=True)
class Comparison:
    """The relative errors of the eigenvalues of `level`. Each array has one entry for each of them.

    Attributes:
        other: The level of another degree.
        earlier: The eigenvalues of the degree before `other`, if that was solved too.
        exponents: λ of the most singular corner at each eigenvalue, or infinity.
        change_of_shape: The relative change in the resonators' size between the two degrees' geometries.
        of_discretisation: The error from the change with the degree. It includes `of_materials`.
        of_materials: The error from what the quadrature misses of graded materials.
        of_faceting: The error from the curves of a supplied mesh, which no degree improves.
    """

    level: Level
    other: Level
    earlier: np.ndarray | None
    exponents: np.ndarray
    change_of_shape: float
    of_discretisation: np.ndarray
    of_materials: float
    of_faceting: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        """The whole estimate."""
        errors = self.of_discretisation + self.level.solver_errors
        return errors + self.level.boundary_errors + self.of_faceting


def error_behind(change: np.ndarray, fall: np.ndarray | float, is_higher: bool) -> np.ndarray:
    """The error of one of two degrees: d/(1 - q) for the lower, and q times that for the higher.

    Args:
        change: d, between the two.
        fall: q.
        is_higher: Whether the error of the higher degree is wanted.
    """
    of_lower = change / (1 - fall)
    return fall * of_lower if is_higher else of_lower


def falls_at_corners(lower: int, higher: int, exponents: np.ndarray) -> np.ndarray:
    """q = (p₁/p₂)^(4λ), where a corner with u ~ r^λ sets the rate.

    Args:
        lower, higher: The degrees p₁ and p₂.
        exponents: λ for each eigenvalue. Infinity gives 0.
    """
    return (lower / higher) ** (4 * exponents)


def expected_falls(
    at_corners: np.ndarray, change: np.ndarray, change_before: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """q for each eigenvalue. A measured one may be faster than is assumed, or slower.

    Args:
        at_corners: The fastest fall that the corners allow.
        change: The relative change between the last two degrees.
        change_before: The change between the two before, or 0 if that is unknown.
        noise: The relative error that the eigensolver leaves in a change.
    """
    assumed = np.maximum(at_corners, SMOOTH_FALL)
    least_clear = CLEAR_CHANGE * noise
    is_measured = change_before > least_clear
    measured = np.zeros_like(change)
    np.divide(change, change_before, out=measured, where=is_measured)

    fastest = np.maximum(at_corners, FASTEST_FALL)
    faster = np.clip(FALL_MARGIN * measured, fastest, assumed)
    falls = np.where(is_measured, faster, assumed)

    is_slower = (measured > assumed) & (change > least_clear)
    credible = np.minimum(measured, SLOWEST_MEASURED_FALL)
    slower = np.maximum(credible, assumed)
    return np.where(is_slower, slower, falls)


def _change_of_shape(structure: ScaledStructure, first: Space, second: Space) -> float:
    """Σ|V₁ - V₂| / (d ΣV₁) over the volumes of the cells that shape the resonators, in d dimensions. Collective.

    The degree raises the geometry's order too. In a mode's frequency, that can happen to cancel against the change in
    the field's error, but nothing cancels in this sum.
    """
    cells = first.cells
    background = [PML, AIR, *structure.reference.regions]
    in_resonator = ~np.isin(cells.regions, background)
    is_wall = (cells.facet_marks > 0) & ~np.isin(cells.facet_marks, background)
    shaping = in_resonator | is_wall.any(axis=1)
    volumes = first.cells[shaping].volumes()
    changes = abs(volumes - second.cells[shaping].volumes())
    change, volume = total(first.comm, np.array([changes.sum(), volumes.sum()]))
    if not volume:
        return 0.0
    return float(change / volume) / cells.dimension


def _change_before(level: Level, other: Level, earlier: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """How far each mode moved from `earlier` to `other`, or 0 if that is unknown; and the eigensolver's noise."""
    if earlier is None or not len(other.omega):
        return np.zeros(len(level.omega)), level.solver_errors
    partners = match(level.omega, other.omega)
    change = distances(other.omega, earlier)[partners]
    is_known = (partners >= 0) & (change < MOST_CHANGE)
    noise = level.solver_errors + other.solver_errors[partners]
    return np.where(is_known, change, 0), noise


def compare(criteria: Criteria, level: Level, other: Level, earlier: np.ndarray | None = None) -> Comparison:
    """Estimate the errors of a level. Collective.

    Args:
        level: The one whose errors are wanted.
        other: A level of a lower or a higher degree on the same mesh.
        earlier: The eigenvalues of the degree before `other`, if that was solved too.
    """
    scatterer = criteria.scatterer
    space = level.space
    of_corners = corner_exponents(criteria.search.waves, level.omega)
    exponents = of_corners.min(axis=0, initial=np.inf)
    lower, higher = sorted((level.degree, other.degree))
    at_corners = np.minimum(falls_at_corners(lower, higher, exponents), SLOWEST_FALL)

    change_of_shape = _change_of_shape(scatterer.structure, space, other.space)
    change = np.maximum(distances(level.omega, other.omega), change_of_shape)
    change_before, noise = _change_before(level, other, earlier)
    if space.cells.dimension == 3 and scatterer.formulation.errors_can_cancel_at_edges:
        # At an edge, the errors of E and of H have opposite signs. A change can vanish where they cancel.
        least_change = LEAST_OF_EXPECTED * at_corners * change_before
        change = np.maximum(change, np.where(exponents < 1, least_change, 0))

    falls = expected_falls(at_corners, change, change_before, noise)
    of_degree = error_behind(change, falls, level.degree > other.degree)
    margins = np.where(exponents < EXPONENT_OF_SLIT, MARGIN_AT_STRONG_CORNERS, 1)
    of_materials = criteria.sampling.material_error(level.degree)
    of_discretisation = np.minimum(margins * of_degree + of_materials, 1)
    of_faceting = faceting_errors(scatterer, criteria.faceting, space, level.omega, level.vectors)
    return Comparison(level, other, earlier, exponents, change_of_shape, of_discretisation, of_materials, of_faceting)
