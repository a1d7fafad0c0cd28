"""Tests for the false modes that air points can't see: those that live in a few cells of a metal's surface or a PML.

Where ρ changes sign, the discretisation has non-physical modes. A flat interface bears plasmons of every wavelength
at one frequency, and a mesh that isn't symmetric about it scatters the shortest of them across the spectrum.

A PML for a wave near its cut-off ends in very long cells. Those bear modes of their own near the real axis, which
hardly drift with the stretch, and never reach the physical domain.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import total
from fenics_resonances.scaled.corners import LEAST_EXPONENT, corner_exponents
from fenics_resonances.scaled.waves import Waves

# The most of its energy that a true mode has in the highest degree p. At low degrees that is a good part of any
# field, so the limit is at least `LOW_DEGREE_ALLOWANCE` / p². benchmarks/margins.py measures both kinds of mode.
MOST_IN_HIGHEST_DEGREE, LOW_DEGREE_ALLOWANCE = 0.04, 1.2
# Every combination of pure modes of the mesh has more there than the lesser of this share and this allowance over p².
LEAST_OF_MESH_MODES, MESH_MODE_ALLOWANCE = 0.3, 7.5
# Combinations of unit modes with less energy than this are rounding.
INDEPENDENT = 1e-10
# A wave that runs into a sharp corner has equal energy on every scale, down to that of the smallest cells.
CORNER_RADIUS, MOST_AT_CORNERS = 1e-3, 0.15
# A resonance decays in the PML round layers, so the mean of |u|² in no cell there is this many times any outside it.
MOST_IN_PML = 100


@dataclass(frozen=True)
class Locality:
    """For each mode, the shares of ∫|∇u|² or ∫|E|² in the highest degree and at the corners, each over its limit.

    Attributes:
        hides_smooth_field: Whether the modes that are too rough have a combination that isn't. A resonance has then
            mixed with modes of the mesh, or is itself too coarse to pass.
        in_pml: The same as the shares, for the largest |u|² in a PML over that in the physical domain.
    """

    roughness: np.ndarray
    at_corners: np.ndarray
    hides_smooth_field: bool = False
    in_pml: np.ndarray | float = 0.0

    @property
    def mesh_bound(self) -> np.ndarray:
        """Which modes live on the scale of the cells."""
        return (self.roughness > 1) | (self.at_corners > 1) | (self.in_pml > 1)


def _least_share(part: np.ndarray, whole: np.ndarray) -> float:
    """Of one energy in another, over the span of some modes, from the two Gram matrices."""
    scale = np.diag(whole).real ** -0.5
    sizes, directions = np.linalg.eigh(scale[:, None] * whole * scale)
    basis = scale[:, None] * directions[:, sizes > INDEPENDENT] / np.sqrt(sizes[sizes > INDEPENDENT])
    return float(np.linalg.eigvalsh(basis.conj().T @ part @ basis).min(initial=1))


def _strength_in_pml(space: Space, fields: np.ndarray) -> np.ndarray:
    """For each field, the largest mean of |u|² in a cell of the PML, over that in the physical domain. Collective."""
    largest = np.zeros((2, fields.shape[1]))
    for patch in space.patches(np.unique(space.cells.regions).tolist(), space.degree, FEW_POINTS):
        squares = abs(patch.values(fields)) ** 2
        means = squares.reshape(len(squares), -1, fields.shape[1]).mean(axis=1)
        own = int(patch.region == PML)
        largest[own] = np.maximum(largest[own], means.max(axis=0))
    physical, in_pml = np.max(space.comm.allgather(largest), axis=0)
    return in_pml / np.maximum(physical, np.finfo(float).eps * in_pml)


def measure_locality(
    formulation: Formulation, waves: Waves, space: Space, omega: np.ndarray, fields: np.ndarray
) -> Locality:
    """The shares are zero where ρ keeps its sign. Collective."""
    count, cells = fields.shape[1], space.cells
    in_pml = _strength_in_pml(space, fields) / MOST_IN_PML if waves.structure.slabs and count else np.zeros(count)
    if not (waves.sign_changes and count):
        return Locality(np.zeros(count), np.zeros(count), in_pml=in_pml)
    near = np.zeros(len(cells), bool)
    for corner in waves.survey.corners:
        near |= np.linalg.norm(cells.corners - corner.point[: cells.dimension], axis=2).max(axis=1) < CORNER_RADIUS
    grams = np.zeros((3, count, count), complex)
    for own, rough, whole in formulation.energy_terms(space, fields):
        for gram, terms in zip(grams, (rough, whole[near[own]], whole)):
            gram += terms.reshape(-1, count).conj().T @ terms.reshape(-1, count)
    in_highest, _, in_all = grams = total(space.comm, grams)
    rough, cornered, energy = grams.diagonal(axis1=1, axis2=2).real
    roughness = rough / energy / max(MOST_IN_HIGHEST_DEGREE, LOW_DEGREE_ALLOWANCE / space.degree**2)
    # Outside a corner's continuous spectrum, a true mode may crowd into it without limit.
    is_critical = corner_exponents(waves, omega).min(axis=0, initial=np.inf) < LEAST_EXPONENT
    cornered = np.where(is_critical, cornered / energy / MOST_AT_CORNERS, 0)
    too_rough = np.ix_(*[np.flatnonzero((roughness > 1) & (cornered <= 1) & (in_pml <= 1))] * 2)
    least = min(LEAST_OF_MESH_MODES, MESH_MODE_ALLOWANCE / space.degree**2)
    return Locality(roughness, cornered, _least_share(in_highest[too_rough], in_all[too_rough]) < least, in_pml)
