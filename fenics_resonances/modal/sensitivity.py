"""First-order perturbation theory: δω = ∫ (∇v·δρ ∇u - ω² δη vu) / (2ω) for a normalised mode."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fenics_resonances.assembly.truncation import SlabChanges
from fenics_resonances.complex_plane.matching import clusters, linked_groups, match
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import InputError, ShortfallWarning
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.geometries.model import suggestion
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import total_of, warn_once
from fenics_resonances.problem.materials import Material
from fenics_resonances.problem.model import BACKGROUND, Problem
from fenics_resonances.scaled.coefficients import Coefficients
from fenics_resonances.scaled.medium import STEP, Medium
from fenics_resonances.scatterer import Scatterer

# Resonances coincide if they are within this multiple of their errors, but always and never within these distances.
ERRORS_APART, ALWAYS_SAME, NEVER_SAME = 10, 1e-10, 1e-2
# An entry of the perturbation's matrix below this share of the largest is rounding, as between two parities.
UNCOUPLED = 1e-8
# Two slopes that differ by less than this share of the largest are the same for a designer.
SAME_SLOPE = 1e-2

# The derivatives of a medium's ρ and η by (point, frequency), at points and frequencies.
Variation = Callable[[Medium, np.ndarray, np.ndarray], Coefficients]
# From a sector, a frequency and some modes to the matrix VᵀδF U over all ranks. It is collective.
Perturbation = Callable[[Sector, complex, Eigenvectors], np.ndarray]


def _key(name: str, material: Material, key: str | None) -> str:
    if material.wall:
        raise InputError(f"material: {name} is a wall, which has no value to vary; sweep its shape instead")
    keys = list(material.values) or ["permittivity"]
    if key not in (None, *keys):
        raise InputError(f"key: {name} gives no {key!r}; choose from {', '.join(keys)}")
    return key or keys[0]


def _of_material(key: str) -> Variation:
    return lambda medium, x, omega: medium.slope(key, x, omega)


def _of_background(outside: Medium, key: str) -> tuple[Variation, float]:
    """The media change relative to the background, and so does the unit of frequency, at the returned rate."""
    value = outside.background.values[key]
    backgrounds = [outside.background.replace(**{key: value * (1 + sign * STEP)}) for sign in (1, -1, 0)]
    speeds = [outside.physics.speed(material.values) for material in backgrounds]

    def variation(medium: Medium, x: np.ndarray, omega: np.ndarray) -> Coefficients:
        ahead, behind = (
            replace(medium, background=material, model_frequency=medium.model_frequency * speed / speeds[2])
            for material, speed in zip(backgrounds[:2], speeds)
        )
        return ahead.at(x, omega).minus(behind.at(x, omega)).scaled(1 / (2 * STEP * value))

    return variation, (speeds[0] - speeds[1]) / (2 * STEP * value * speeds[2])


def _affected(problem: Problem, solution: Solution, name: str, key: str | None) -> tuple[list[int], Variation, float]:
    """The regions whose relative coefficients change, how, and the rate at which the frequency's unit does."""
    names = [(part.given if isinstance(part.given, str) else part.key).lower() for part in solution.parts]
    outside = {BACKGROUND, str(problem.background).lower()}
    if name.lower() in outside:
        medium = solution.structure.media[0]
        regions = [region for region, used in enumerate(names, 1) if used not in outside]
        return regions, *_of_background(medium, _key(name, medium.background, key))
    regions = [region for region, used in enumerate(names, 1) if used == name.lower()]
    if not regions:
        raise InputError(f"material: no shape or layer is made of {name!r}; {suggestion(name, [*names, BACKGROUND])}")
    return regions, _of_material(_key(name, solution.structure.media[regions[0]].material, key)), 0.0


def _slopes_of_coupled(matrix: np.ndarray, omega: np.ndarray) -> tuple[np.ndarray, bool]:
    """The slope of each of some modes that coincide within their errors, and whether that is in doubt.

    A multiple resonance splits at the rates of the matrix's eigenvalues. Distinct ones move at those of its diagonal.
    """
    branches, own = np.linalg.eigvals(matrix), matrix.diagonal()
    nearest = branches[match(own, branches)]
    is_multiple = abs(omega / omega[0] - 1).max() < ALWAYS_SAME
    if not is_multiple and abs(nearest - own).max() <= SAME_SLOPE * abs(branches).max():
        return nearest, False
    return np.sort_complex(branches), not is_multiple


def _coupled_groups(matrix: np.ndarray) -> list[np.ndarray]:
    return linked_groups(abs(matrix) > UNCOUPLED * abs(matrix).max())


def _doubt(columns: np.ndarray) -> str:
    return (
        f"the resonances {', '.join(map(str, columns))} coincide within their errors, and get the slopes at which a "
        "multiple resonance would split; if they are distinct, solve with a tighter tolerance for each one's own"
    )


def first_order_slopes(
    solution: Solution, errors: dict[int, float], perturbation: Perturbation
) -> tuple[np.ndarray, list[str]]:
    """The scaled δω of some resonances, and any doubts about which is whose. Collective.

    For resonances that coincide within their errors, they are the eigenvalues of the perturbation's matrix.

    Args:
        errors: The error estimate of each resonance, by its column.
    """
    columns = np.array(list(errors), int)
    omega = solution.omega[columns]
    gaps = np.clip(ERRORS_APART * np.array(list(errors.values())), ALWAYS_SAME, NEVER_SAME)
    slopes, doubts = np.empty(len(columns), complex), []
    for sector, own in solution.by_sector(columns.tolist()):
        for same in (np.array(own)[group] for group in clusters(omega[own], gaps[own])):
            matrix = perturbation(sector, omega[same].mean(), solution.vectors[columns[same]])
            for group in _coupled_groups(matrix):
                modes, block = same[group], matrix[np.ix_(group, group)]
                slopes[modes], is_in_doubt = _slopes_of_coupled(block / (2 * omega[modes].mean()), omega[modes])
                if is_in_doubt:
                    doubts.append(_doubt(columns[modes]))
    return slopes, doubts


def _in_cells(
    scatterer: Scatterer,
    space: Space,
    regions: list[int],
    variation: Variation,
    omega: np.ndarray,
    vectors: Eigenvectors,
) -> np.ndarray:
    """The matrix of vᵢᵀ δF(ωⱼ) uⱼ over the physical cells of some regions. Collective."""

    def on_this_rank() -> np.ndarray:
        matrix = np.zeros((vectors.count, vectors.count), complex)
        for patch in space.patches(regions, 2 * space.degree + 1, FEW_POINTS):
            changes = variation(scatterer.structure.media[patch.region], patch.points, omega)
            matrix += scatterer.formulation.perturbation(patch, changes, omega, vectors)
        return matrix

    return total_of(space.comm, on_this_rank)


def _slab_changes(solution: Solution, regions: list[int], variation: Variation, omega: complex) -> SlabChanges:
    """Those of the slabs, which run on through the truncation."""
    structure, slabs = solution.structure, solution.truncation.domain.slabs.regions
    anywhere = np.zeros(structure.dimension)
    values, changes = np.zeros((2, 2, len(slabs)), complex)
    for slab, region in enumerate(slabs):
        medium = structure.media[region]
        values[:, slab] = medium.uniform(omega)
        if region in regions:
            changes[:, slab] = variation(medium, anywhere, np.array([omega])).isotropic()[:, 0]
    return SlabChanges(values, changes)


def permittivity_slopes(
    scatterer: Scatterer, space: Space, name: str, omega: np.ndarray, vectors: Eigenvectors
) -> np.ndarray:
    """vᵀ(∂F/∂ε)u of each mode, which is -dω/dε if vᵀF'u = 1. Collective.

    The part of a layer that lies in the PML is left out, as this serves only for estimates.

    Args:
        space: That of the modes, in their sector.
        name: That of a dispersive medium.
        omega: Their scaled frequencies.
        vectors: Theirs, with ghost rows.
    """
    regions = [region for region, medium in enumerate(scatterer.structure.media) if medium.name == name]
    return _in_cells(scatterer, space, regions, _of_material("permittivity"), omega, vectors).diagonal()


def material_derivatives(
    problem: Problem, solution: Solution, errors: dict[int, float], material: str, key: str | None
) -> np.ndarray:
    """dω/dp in the user's units, with `errors` as for `first_order_slopes`. Collective."""
    scatterer = solution.scatterer
    regions, variation, rate = _affected(problem, solution, material, key)

    def perturbation(sector: Sector, omega: complex, vectors: Eigenvectors) -> np.ndarray:
        space = solution.space.in_sector(sector)
        slabs = _slab_changes(solution, regions, variation, omega)
        in_cells = _in_cells(scatterer, space, regions, variation, np.array([omega]), vectors)
        return in_cells + solution.truncation.perturbation(scatterer.formulation, space, slabs, omega, vectors)

    slopes, doubts = first_order_slopes(solution, errors, perturbation)
    warn_once(solution.space.comm, doubts, ShortfallWarning)
    return (slopes + rate * solution.omega[list(errors)]) * solution.structure.frequency
