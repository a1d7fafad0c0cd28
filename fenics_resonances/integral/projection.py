"""The projected field K(ω)u at any points, also inside the resonators."""

from collections.abc import Callable

import numpy as np

from fenics_resonances.assembly.points import pull_back
from fenics_resonances.assembly.space import Space, invert, real_product
from fenics_resonances.integral.singular import cone_rule
from fenics_resonances.meshing.reference import lagrange, tabulate
from fenics_resonances.parallel import total_of
from fenics_resonances.sorting.green import outgoing_green_function, outgoing_green_slope
from fenics_resonances.sorting.sources import induced_sources, resonator_regions
from fenics_resonances.structure.scaling import Structure

# A cell is near a point that is within this many diameters of its middle.
NEAR = 0.9
NEAREST = 1e-10
BATCH = 400_000

Kernel = Callable[[np.ndarray], np.ndarray]


def _kernels(dimension: int, omega: np.ndarray, longest: float, evaluations: float) -> tuple[Kernel, Kernel]:
    """Φ and Φ'/r at any distances, with the modes on a new last axis. Splines stand in if that is cheaper."""

    def value(r: np.ndarray) -> np.ndarray:
        return outgoing_green_function(dimension, omega, r[..., None])

    def slope(r: np.ndarray) -> np.ndarray:
        return outgoing_green_slope(dimension, omega, r[..., None]) / r[..., None]

    count = int(40 * abs(omega).max() * longest)
    if evaluations < 20 * (count + 4000):
        return value, slope
    from scipy.interpolate import CubicSpline

    knots = np.unique(
        np.round(np.append(np.geomspace(NEAREST, longest, 3000), np.linspace(NEAREST, longest, count)), 14)
    )
    return CubicSpline(knots, value(knots)), CubicSpline(knots, slope(knots))


def _sum(
    kernels: tuple[Kernel, Kernel],
    offsets: np.ndarray,
    counted: np.ndarray,
    monopoles: np.ndarray | None,
    dipoles: np.ndarray | None,
) -> np.ndarray:
    """Σ Φ s + ∇Φ·d over the second axis of offsets y - x, by (target, mode). Sources broadcast over targets."""
    r = np.maximum(np.sqrt(np.einsum("tpx,tpx->tp", offsets, offsets)), NEAREST)
    terms: np.ndarray = np.zeros(1)
    if monopoles is not None:
        terms = kernels[0](r) * monopoles
    if dipoles is not None:
        terms = terms + kernels[1](r) * sum(offsets[..., i, None] * dipoles[..., i, :] for i in range(offsets.shape[2]))
    return np.einsum("tp,tpm->tm", counted, terms) if terms.ndim == 3 else np.zeros((len(r), 1))


def _near_part(
    structure: Structure,
    space: Space,
    kernels: tuple[Kernel, Kernel],
    omega: np.ndarray,
    fields: np.ndarray,
    targets: np.ndarray,
    owners: np.ndarray,
) -> np.ndarray:
    """For each target, the integral over one cell near it. The cells are of one region."""
    cells = space.cells[owners]
    medium, kind = structure.media[cells.regions[0]], cells.cell_type
    reference, weights = cone_rule(kind, pull_back(cells, targets)[0], space.degree + 8)
    flat = reference.reshape(-1, cells.dimension)
    geometry = tabulate(lagrange(kind, cells.order, True), flat, 1).reshape(-1, *weights.shape, cells.nodes.shape[1])
    mapped = geometry @ cells.nodes
    determinants, inverses = invert(np.moveaxis(mapped[1:], 0, -1))
    basis = tabulate(space.element, flat, 1).reshape(-1, *weights.shape, space.element.dim)
    local = real_product(basis, fields[space.dofs[owners]])
    rho, eta = medium.profile(mapped[0])[..., None] * medium.factors(omega)[:, None, None] - 1
    monopoles = omega**2 * eta * local[0] if eta.any() else None
    dipoles = -rho[:, :, None] * np.einsum("tpkx,ktpm->tpxm", inverses, local[1:]) if rho.any() else None
    return _sum(kernels, mapped[0] - targets[:, None], weights * abs(determinants), monopoles, dipoles)


def _local_part(
    structure: Structure, space: Space, omega: np.ndarray, fields: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """The integral over this rank's cells."""
    cells, result = space.cells, np.zeros((len(points), len(omega)), complex)
    longest = np.linalg.norm(points, axis=1).max(initial=0) + 1.1
    kernels = _kernels(structure.dimension, omega, longest, 100 * len(points) * len(cells))
    middles, reach = cells.corners.mean(axis=1), NEAR * cells.diameters

    def near(targets: np.ndarray, owners: np.ndarray) -> np.ndarray:
        return np.linalg.norm(targets[:, None] - middles[owners], axis=2) < reach[owners]

    for sources in induced_sources(structure, space, omega, fields, 2 * space.degree + 8):
        owners, owner_of = np.unique(sources.cells, return_inverse=True)
        step = max(BATCH // (len(sources.points) * len(omega)), 1)
        for start in range(0, len(points), step):
            targets = points[start : start + step]
            far = ~near(targets, owners)[:, owner_of]
            offsets = sources.points - targets[:, None]
            result[start : start + step] += _sum(kernels, offsets, far, sources.monopoles, sources.dipoles)

    step = max(BATCH // (4 * (space.degree + 8) ** structure.dimension * max(len(omega), space.element.dim // 2)), 1)
    for region in resonator_regions(structure):
        members = np.flatnonzero(cells.regions == region)
        pairs = [(i, cell) for cell in members for i in np.flatnonzero(near(points, cell[None]))]
        for start in range(0, len(pairs), step):
            target, owner = np.array(pairs[start : start + step]).T
            np.add.at(result, target, _near_part(structure, space, kernels, omega, fields, points[target], owner))
    return result


def project(
    structure: Structure, space: Space, omega: np.ndarray, fields: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """K(ω)u by (point, mode), at scaled points that are the same on all ranks. Collective."""
    return total_of(space.comm, lambda: _local_part(structure, space, omega, fields, points))
