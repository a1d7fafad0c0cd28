"""Whether a mesh can hold the window's waves at all.

Comparing two degrees says nothing of a resonance that both have moved out of the searched region. So the
error is also predicted from the cells' sizes, and must be less than the margin that is searched round the window.
The solver's own meshes are made for the waves and the plasmons, but may fall short at a corner or in a graded material.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenics_resonances.estimates.profiles import GradedCells
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.plasmons import plasmon_facets
from fenics_resonances.planning.resolution import CURVED_PLASMON, interior_wavenumber, phase_error, phase_per_cell
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.scaled.corners import corner_exponents
from fenics_resonances.scaled.waves import Waves

# However wide the margin, a mode that is further off than this fails the sorting tests.
MOST_SHIFT = 1e-2
# A degree that need only show a mode somewhere in the margin may be this far off.
MOST_LOCATING_SHIFT = 2e-2


class CornerCell(NamedTuple):
    """The exponent λ of a corner where u ~ r^λ, and the size of the cell there."""

    exponent: float
    size: float


class PlasmonPhases(NamedTuple):
    """For each facet that bears plasmons, their phase across it, and the factor by which they enlarge an error."""

    phases: np.ndarray
    sensitivities: np.ndarray


@dataclass(frozen=True)
class Sampling:
    """How finely a mesh samples the waves, corners, plasmons and graded materials.

    Attributes:
        region: The region of the cell that is coarsest for its waves.
        size: That cell's diameter.
        wavenumber: The largest in that cell, over the window.
        graded: The cells of graded materials, if there are any.
        reach: The relative error up to which a resonance of the window stays in the searched zones.
        is_fixed: Whether the mesh is the user's choice.
    """

    region: int
    size: float
    wavenumber: float
    corners: list[CornerCell]
    plasmons: PlasmonPhases
    graded: GradedCells | None
    reach: float
    tolerance: float
    is_fixed: bool

    @property
    def allowed_shift(self) -> float:
        """The relative error up to which a resonance of the window is sure to be seen."""
        return max(min(self.reach, MOST_SHIFT), self.tolerance)

    def material_error(self, degree: int) -> float:
        """The relative error from the quadrature of graded materials."""
        return self.graded.error(degree) if self.graded else 0.0

    def holds_waves(self, degree: int) -> bool:
        """Whether the phase error of the coarsest cell is small enough."""
        allowed = self.allowed_shift
        if not self.is_fixed:
            # A cell's diameter overstates the error, and on the solver's own mesh a higher degree follows any mode.
            to_locate = min(self.reach / 2, MOST_LOCATING_SHIFT)
            allowed = max(allowed, to_locate)
        return phase_error(degree, self.wavenumber * self.size) <= allowed

    def holds_corners(self, degree: int, beyond: float = -np.inf) -> bool:
        """Whether the error (h/p²)^(2λ) is small enough at each corner whose exponent λ is `beyond` a value."""
        allowed = self.allowed_shift
        if not self.is_fixed:
            allowed = max(self.reach, MOST_SHIFT, self.tolerance)
        for exponent, size in self.corners:
            if exponent > beyond and (size / degree**2) ** (2 * exponent) > allowed:
                return False
        return True

    def holds_plasmons(self, degree: int) -> bool:
        """Whether the plasmons' phase error, times their sensitivity, is small enough on each facet."""
        phases, sensitivities = self.plasmons
        errors = phase_error(degree, 1.0) * phases ** (2 * degree) * sensitivities
        return bool((errors <= self.allowed_shift).all())

    def holds_materials(self, degree: int) -> bool:
        return self.material_error(degree) <= self.allowed_shift

    def holds_all(self, degree: int) -> bool:
        return (
            self.holds_waves(degree)
            and self.holds_plasmons(degree)
            and self.holds_corners(degree)
            and self.holds_materials(degree)
        )

    def size_needed(self, degree: int) -> float:
        """The diameter at which the coarsest cell would hold its waves."""
        return phase_per_cell(degree, self.allowed_shift) / self.wavenumber


def _touches_interface(cells: Cells) -> np.ndarray:
    """Which cells have a vertex that also belongs to another region."""
    own_region = cells.regions[:, None]
    # Each vertex keeps the region of one of its cells. On an interface, some other cell then disagrees.
    some_region = np.zeros(cells.vertices.max() + 1, int)
    some_region[cells.vertices] = own_region
    disagrees = some_region[cells.vertices] != own_region
    on_interface = np.zeros(len(some_region), bool)
    on_interface[cells.vertices[disagrees]] = True
    return on_interface[cells.vertices].any(axis=1)


def _cell_wavenumbers(waves: Waves, omega: np.ndarray, cells: Cells) -> np.ndarray:
    """The largest wavenumber that each cell must resolve.

    Skins and surface waves matter only in the cells that touch an interface. An opaque region has its own cells.
    """
    interior = np.zeros(len(waves.structure.media))
    surface = np.zeros(len(waves.structure.media))
    for region in waves.transparent:
        interior[region] = interior_wavenumber(waves, omega, region)
        surface[region] = abs(waves.wavenumber(region, omega)).max()
    for pair in waves.interfaces:
        sides = list(pair)
        along = waves.surface_wavenumber(pair, omega).max()
        surface[sides] = np.maximum(surface[sides], along)
    surface[waves.opaque] = 0
    return np.where(_touches_interface(cells), surface[cells.regions], interior[cells.regions])


def _plasmon_phases(waves: Waves, omega: np.ndarray, cells: Cells) -> PlasmonPhases:
    contrasts = waves.plasmon_contrasts(omega)
    if not contrasts:
        return PlasmonPhases(np.empty(0), np.empty(0))
    facets = plasmon_facets(cells, waves.structure.frame, contrasts)
    phases = CURVED_PLASMON * facets.wavenumbers * facets.sizes
    return PlasmonPhases(phases, waves.plasmon_sensitivity(omega, facets.wavenumbers))


def _widths(cells: Cells) -> np.ndarray:
    """The sizes that matter at a corner. In 3D, a cell may be as long as it likes along an edge."""
    if cells.dimension < 3:
        return cells.diameters
    edges = cells.corners[:, 1:] - cells.corners[:, :1]
    extents = np.linalg.svd(edges, compute_uv=False)
    return extents[:, 1]


def _corner_cells(waves: Waves, omega: np.ndarray, cells: Cells) -> list[CornerCell]:
    """For each corner of the survey, the cell that is nearest to its image on the mesh's side of any mirrors."""
    corners = waves.survey.corners
    if not corners:
        return []
    exponents = corner_exponents(waves, omega).min(axis=1)
    places = np.array([corner.point[: cells.dimension] for corner in corners])
    halved = waves.structure.frame.halved_axes
    places[:, halved] = abs(places[:, halved])
    middles = cells.corners.mean(axis=1)
    nearest = [np.linalg.norm(middles - place, axis=1).argmin() for place in places]
    widths = _widths(cells[nearest])
    return [CornerCell(*pair) for pair in zip(exponents.tolist(), widths.tolist())]


def measure_sampling(search: SearchRegion, tolerance: float, cells: Cells, is_fixed: bool) -> Sampling:
    """How finely a mesh samples the fields of a searched region.

    Args:
        cells: The whole mesh. Only its physical cells count.
        is_fixed: Whether the mesh is the user's choice.
    """
    waves = search.waves
    omega = search.frequencies
    cells = cells[cells.regions >= 0]
    wavenumbers = _cell_wavenumbers(waves, omega, cells)
    coarsest = (wavenumbers * cells.diameters).argmax()
    return Sampling(
        region=int(cells.regions[coarsest]),
        size=float(cells.diameters[coarsest]),
        wavenumber=float(wavenumbers[coarsest]),
        corners=_corner_cells(waves, omega, cells),
        plasmons=_plasmon_phases(waves, omega, cells),
        graded=GradedCells.of(waves.structure, cells),
        reach=search.reach,
        tolerance=tolerance,
        is_fixed=is_fixed,
    )
