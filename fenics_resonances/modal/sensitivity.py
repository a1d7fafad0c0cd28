"""First-order perturbation theory: δω = ∫ (δρ ∇u·∇u - ω² δη u²) / (2ω) for a normalised mode."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fenics_resonances.assembly.truncation import RoundLayers
from fenics_resonances.complex_plane.matching import clusters, linked_groups, match
from fenics_resonances.errors import InputError, ShortfallWarning
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.geometries.model import suggestion
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import total_of, warn_once
from fenics_resonances.problem.materials import Material
from fenics_resonances.problem.model import BACKGROUND, Problem
from fenics_resonances.scaled.medium import Medium

# Relative, for central differences of the materials' own closed forms.
STEP = 1e-6
# Resonances coincide if they are within this multiple of their errors, but always and never within these distances.
ERRORS_APART, ALWAYS_SAME, NEVER_SAME = 10, 1e-10, 1e-2
# An entry of the perturbation's matrix below this share of the largest is rounding, as between two parities.
UNCOUPLED = 1e-8
# Two slopes that differ by less than this share of the largest are the same for a designer.
SAME_SLOPE = 1e-2

# The derivatives of a medium's ρ and η at points and a frequency.
Variation = Callable[[Medium, np.ndarray, complex], np.ndarray]


def _key(name: str, material: Material, key: str | None) -> str:
    if material.wall:
        raise InputError(f"material: {name} is a wall, which has no value to vary; sweep its shape instead")
    keys = list(material.values) or ["permittivity"]
    if key not in (None, *keys):
        raise InputError(f"key: {name} gives no {key!r}; choose from {', '.join(keys)}")
    return key or keys[0]


def _of_material(key: str) -> Variation:
    def variation(medium: Medium, x: np.ndarray, omega: complex) -> np.ndarray:
        values = medium.values(x)
        if model := medium.material.drude_lorentz:
            values = {key: model.permittivity(omega * medium.model_frequency)}
        step = STEP * np.abs(values[key])
        ahead, behind = (medium.relative(values | {key: values[key] + sign * step}) for sign in (1, -1))
        return np.array([np.broadcast_to((a - b) / (2 * step), x.shape[:-1]) for a, b in zip(ahead, behind)])

    return variation


def _of_background(outside: Medium, key: str) -> tuple[Variation, float]:
    """The media change relative to the background, and so does the unit of frequency, at the returned rate."""
    value = outside.background.values[key]
    backgrounds = [outside.background.replace(**{key: value * (1 + sign * STEP)}) for sign in (1, -1, 0)]
    speeds = [outside.physics.speed(material.values) for material in backgrounds]

    def variation(medium: Medium, x: np.ndarray, omega: complex) -> np.ndarray:
        ahead, behind = (
            replace(medium, background=material, model_frequency=medium.model_frequency * speed / speeds[2])
            for material, speed in zip(backgrounds[:2], speeds)
        )
        change = np.subtract(*(m.profile(x) * m.factors(omega)[:, None, None] for m in (ahead, behind)))
        return change / (2 * STEP * value)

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


def derivatives(
    problem: Problem, solution: Solution, errors: dict[int, float], material: str, key: str | None
) -> np.ndarray:
    """For resonances that coincide within their errors, the eigenvalues of the perturbation's matrix. Collective.

    Args:
        errors: The error estimate of each resonance, by its column.
    """
    space = solution.space
    structure = solution.structure
    columns = np.array(list(errors), int)
    regions, variation, rate = _affected(problem, solution, material, key)
    omega = solution.omega[columns]
    gaps = np.clip(ERRORS_APART * np.array(list(errors.values())), ALWAYS_SAME, NEVER_SAME)

    def local_matrix(patches: list[Patch], same: np.ndarray) -> np.ndarray:
        fields, at = solution.fields[:, columns[same]], omega[same].mean()
        matrix = np.zeros((len(same), len(same)), complex)
        for patch in patches:
            changes = variation(structure.media[patch.region], patch.points, at)
            matrix += solution.scatterer.formulation.perturbation(patch, changes, at, fields)
        return matrix

    def beyond_mesh(sector: Sector, same: np.ndarray) -> np.ndarray | float:
        """The part of layers, which run on through the truncation."""
        if not (structure.slabs and isinstance(solution.truncation, RoundLayers)):
            return 0.0
        at = omega[same].mean()
        slabs = structure.slabs.regions
        anywhere = np.zeros((1, 1, structure.dimension))
        values = np.transpose([structure.media[r].uniform(at) for r in slabs])
        changes = [variation(structure.media[r], anywhere, at).ravel() if r in regions else np.zeros(2) for r in slabs]
        arguments = (values, np.transpose(changes), at, solution.fields[:, columns[same]])
        return solution.truncation.perturbation(solution.scatterer.formulation, space.in_sector(sector), *arguments)

    slopes, doubts = np.empty(len(columns), complex), []
    for sector, own in solution.by_sector(columns.tolist()):
        patches = list(space.in_sector(sector).patches(regions, 2 * space.degree + 1))
        for same in (np.array(own)[group] for group in clusters(omega[own], gaps[own])):
            matrix = total_of(space.comm, partial(local_matrix, patches, same)) + beyond_mesh(sector, same)
            for group in _coupled_groups(matrix):
                modes, block = same[group], matrix[np.ix_(group, group)]
                slopes[modes], is_in_doubt = _slopes_of_coupled(block / (2 * omega[modes].mean()), omega[modes])
                if is_in_doubt:
                    doubts.append(_doubt(columns[modes]))
    warn_once(space.comm, doubts, ShortfallWarning)
    return (slopes + rate * omega) * structure.frequency
