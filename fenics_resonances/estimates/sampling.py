"""Whether a mesh can hold the window's waves at all.

Comparing two degrees says nothing of a resonance that both have moved out of the searched region. So the
error is also predicted from the cells' sizes, and must be less than the margin that is searched round the window.
The solver's own meshes are made for the waves and the plasmons, but may fall short at a corner or in a graded material.
"""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Sampling:
    """The cell that is coarsest for its waves.

    Attributes:
        size: Its diameter.
        wavenumber: The largest in it, over the window.
        corners: The exponent of each corner, and the size of the cells there.
        plasmons: For each facet that bears them, their phase across it and their sensitivity.
        graded: The cells of graded materials, if there are any.
        reach: The relative error up to which a resonance of the window stays in the searched zones.
        is_fixed: Whether the mesh is the user's choice.
    """

    region: int
    size: float
    wavenumber: float
    corners: list[tuple[float, float]]
    plasmons: tuple[np.ndarray, np.ndarray]
    graded: GradedCells | None
    reach: float
    tolerance: float
    is_fixed: bool

    @property
    def allowed_shift(self) -> float:
        """The relative error up to which a resonance of the window is sure to be seen."""
        return max(min(self.reach, MOST_SHIFT), self.tolerance)

    def material_error(self, degree: int) -> float:
        return self.graded.error(degree) if self.graded else 0.0

    def holds_waves(self, degree: int) -> bool:
        """A cell's diameter overstates the error, and on the solver's own mesh a higher degree follows any mode."""
        allowed = (
            self.allowed_shift if self.is_fixed else max(self.allowed_shift, min(self.reach / 2, MOST_LOCATING_SHIFT))
        )
        return phase_error(degree, self.wavenumber * self.size) <= allowed

    def holds_corners(self, degree: int, beyond: float = -np.inf) -> bool:
        """Cells of size h leave an error of about (h/p²)^(2λ) at a corner where u ~ r^λ, for λ `beyond` a value."""
        allowed = self.allowed_shift if self.is_fixed else max(self.reach, MOST_SHIFT, self.tolerance)
        return all(
            (size / degree**2) ** (2 * exponent) <= allowed for exponent, size in self.corners if exponent > beyond
        )

    def holds_plasmons(self, degree: int) -> bool:
        phases, sensitivities = self.plasmons
        return bool((phase_error(degree, 1.0) * phases ** (2 * degree) * sensitivities <= self.allowed_shift).all())

    def holds_materials(self, degree: int) -> bool:
        return self.material_error(degree) <= self.allowed_shift

    def holds_all(self, degree: int) -> bool:
        tests = (self.holds_waves, self.holds_plasmons, self.holds_corners, self.holds_materials)
        return all(test(degree) for test in tests)

    def size_needed(self, degree: int) -> float:
        return phase_per_cell(degree, self.allowed_shift) / self.wavenumber


def _cell_wavenumbers(waves: Waves, omega: np.ndarray, cells: Cells) -> np.ndarray:
    """Skins and surface waves matter only in the cells that touch an interface. An opaque region has its own cells."""
    interior, surface = np.zeros((2, len(waves.structure.media)))
    for region in waves.transparent:
        interior[region] = interior_wavenumber(waves, omega, region)
        surface[region] = abs(waves.wavenumber(region, omega)).max()
    for pair in waves.interfaces:
        surface[list(pair)] = np.maximum(surface[list(pair)], waves.surface_wavenumber(pair, omega).max())
    some_region = np.zeros(cells.vertices.max() + 1, int)
    some_region[cells.vertices] = cells.regions[:, None]
    on_interface = np.zeros(len(some_region), bool)
    on_interface[cells.vertices[some_region[cells.vertices] != cells.regions[:, None]]] = True
    surface[waves.opaque] = 0
    return np.where(on_interface[cells.vertices].any(axis=1), surface[cells.regions], interior[cells.regions])


def _plasmon_phases(waves: Waves, omega: np.ndarray, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    if not (contrasts := waves.plasmon_contrasts(omega)):
        return np.empty(0), np.empty(0)
    facets = plasmon_facets(cells, waves.structure.frame, contrasts)
    return CURVED_PLASMON * facets.wavenumbers * facets.sizes, waves.plasmon_sensitivity(omega, facets.wavenumbers)


def _widths(cells: Cells) -> np.ndarray:
    """The sizes that matter at a corner. In 3D, a cell may be as long as it likes along an edge."""
    if cells.dimension < 3:
        return cells.diameters
    return np.linalg.svd(cells.corners[:, 1:] - cells.corners[:, :1], compute_uv=False)[:, 1]


def _corner_cells(waves: Waves, omega: np.ndarray, cells: Cells) -> list[tuple[float, float]]:
    corners = waves.survey.corners
    if not corners:
        return []
    exponents = corner_exponents(waves, omega).min(axis=1)
    places = np.array([corner.point[: cells.dimension] for corner in corners])
    halved = waves.structure.frame.halved_axes
    places[:, halved] = abs(places[:, halved])
    middles = cells.corners.mean(axis=1)
    nearest = [np.linalg.norm(middles - place, axis=1).argmin() for place in places]
    return list(zip(exponents.tolist(), _widths(cells[nearest]).tolist()))


def measure_sampling(search: SearchRegion, tolerance: float, cells: Cells, is_fixed: bool) -> Sampling:
    """For the physical cells of the whole mesh."""
    cells = cells[cells.regions >= 0]
    wavenumbers = _cell_wavenumbers(search.waves, search.frequencies, cells)
    coarsest = int((wavenumbers * cells.diameters).argmax())
    return Sampling(
        int(cells.regions[coarsest]),
        float(cells.diameters[coarsest]),
        float(wavenumbers[coarsest]),
        _corner_cells(search.waves, search.frequencies, cells),
        _plasmon_phases(search.waves, search.frequencies, cells),
        GradedCells.of(search.waves.structure, cells),
        search.reach,
        tolerance,
        is_fixed,
    )
