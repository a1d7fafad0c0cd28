"""A mode in 3D on planes through the structure's centre, sampled at the pixels of a picture."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.geometries.domains import beyond, drawn_in, reach
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.sampling import Flat, interfaces

# A plane is cut this far off the centre, where it would run along the facets of a symmetric mesh.
OFF_CENTRE = 1e-4
# The planes are compared at so many pixels each way.
TRIAL_PIXELS = 24
# There, E along the normal counts with this factor.
ALONG_NORMAL = 0.5
ARROW_COLOUR = "#2eb8ff"


@dataclass(frozen=True)
class Section:
    """In scaled coordinates within the plane.

    Attributes:
        name: Such as "xz plane".
        axes: The unit vectors to the right, upwards and along the normal, as rows.
        grid: The pixels' coordinates each way.
        values: The mode by (row, column, [component]), in the user's units.
        outside: How far each pixel lies outside the physical domain; negative inside.
        in_wall: Which lie in a wall.
        outline: The interfaces, by (segment, end, coordinate).
    """

    name: str
    axes: np.ndarray
    grid: np.ndarray
    values: np.ndarray
    outside: np.ndarray
    in_wall: np.ndarray
    outline: np.ndarray

    @property
    def moduli(self) -> np.ndarray:
        return np.linalg.norm(self.values.reshape(*self.in_wall.shape, -1), axis=2)

    @property
    def near(self) -> np.ndarray:
        """The moduli in the ball round the resonators. Farther out a mode only grows."""
        return self.moduli[np.hypot.outer(self.grid, self.grid) <= 1 + np.ptp(self.grid[:2])]


def _planes(solution: Solution, column: int) -> dict[str, np.ndarray]:
    """The coordinate planes; or round an axis, those through it in which the components peak, and the equator."""
    meridian, sector = solution.structure.frame.meridian, solution.sectors[column]
    if not meridian:
        return {"xy plane": np.eye(3), "xz plane": np.eye(3)[[0, 2, 1]], "yz plane": np.eye(3)[[1, 2, 0]]}
    azimuths = sector.azimuth_rule()[0][:: -1 if sector.is_sine else 1]
    planes = {f"φ = {np.degrees(azimuth):.3g}°": meridian.directions(azimuth)[[0, 2, 1]] for azimuth in azimuths}
    has_loops = solution.space.value_shape and sector.order < 2
    return planes | ({"equator": meridian.directions()} if has_loops else {})


def _outline(surface: Flat, axes: np.ndarray) -> np.ndarray:
    """The segments in which scaled triangles cut a plane."""
    first = (surface.points @ axes.T)[surface.simplices]
    last = np.roll(first, 1, axis=1)
    crossing = (first[..., 2] > OFF_CENTRE) != (last[..., 2] > OFF_CENTRE)
    first, last = first[crossing], last[crossing]
    ends = first + (last - first) * ((OFF_CENTRE - first[:, 2]) / (last - first)[:, 2])[:, None]
    return ends[:, :2].reshape(-1, 2, 2)


def _section(solution: Solution, column: int, name: str, axes: np.ndarray, pixels: int, surface: Flat) -> Section:
    domain = solution.truncation.domain
    radius = reach(domain)
    grid = np.linspace(-radius, radius, pixels)
    in_plane = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    outside = beyond(domain, solution.structure.frame.in_mesh(in_plane @ axes[:2]))
    # The corners of the square are drawn in to the rim, so that colours don't fade towards it.
    points = drawn_in(domain, in_plane @ axes[:2])
    probe = solution.probe(points)[0]
    values = solution.structure.amplitude * solution.values(probe, [column])[..., 0]
    outside, in_wall = (each.reshape(pixels, pixels) for each in (outside, solution.in_wall(points, probe)))
    values = values.reshape(pixels, pixels, *values.shape[1:])
    return Section(name, axes, grid, values, outside, in_wall, _outline(surface, axes))


def scaled_interfaces(solution: Solution) -> Flat:
    frame = solution.structure.frame
    flat = interfaces(solution.space.partition.whole, solution.structure, frame, 4)
    return Flat(frame.scaled(flat.points), flat.simplices, flat.regions)


def best_section(solution: Solution, column: int, pixels: int, surface: Flat) -> Section:
    """On the plane in which the mode is strongest, preferring for light what arrows can show. Collective.

    Args:
        surface: From `scaled_interfaces`.
    """

    def strength(trial: Section) -> float:
        shown = trial.values @ trial.axes.T * (1, 1, ALONG_NORMAL) if solution.space.value_shape else trial.values
        return float((abs(shown[np.hypot.outer(trial.grid, trial.grid) < 1.05]) ** 2).sum())

    planes = _planes(solution, column).items()
    best = max((_section(solution, column, *plane, TRIAL_PIXELS, surface) for plane in planes), key=strength)
    return _section(solution, column, best.name, best.axes, pixels, surface)


def arrows(section: Section, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """About so many each way, for a real vector field on the pixels: their middles and their vectors in the plane.

    Their lengths go as the root of the field's, up to their spacing, so that a hot spot doesn't hide the rest.
    """
    step = max(len(section.grid) // count, 1)
    chosen = np.ix_(*[np.arange(step // 2, len(section.grid), step)] * 2)
    shown = ((section.outside < 0) & ~section.in_wall)[chosen]
    middles = np.stack(np.meshgrid(section.grid, section.grid), axis=-1)[chosen][shown]
    vectors = values[chosen][shown]
    vectors = vectors @ section.axes[:2].T
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300
    reach = np.minimum(np.sqrt(lengths / colour_range(section)), 1) * step * np.ptp(section.grid[:2])
    return middles, vectors / lengths * reach


def colour_range(section: Section) -> float:
    """The modulus of the full colour. A few pixels at a singular edge lie beyond it."""
    return float(np.percentile(section.near, 99.7 if section.values.ndim > 2 else 100)) + 1e-300


def in_phase(section: Section, turn: complex = 1) -> np.ndarray:
    """E at the instant at which it is largest in the section, or a turn later."""
    inner = section.values[np.hypot.outer(section.grid, section.grid) < 1.05]
    return (turn * section.values * np.exp(-0.5j * np.angle((inner**2).sum()))).real
