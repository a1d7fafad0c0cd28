"""Tests for the false modes that air points can't see: those that live in a few cells of a metal's surface or a PML.

Where ρ changes sign, the discretisation has non-physical modes. A flat interface bears plasmons of every wavelength
at one frequency, and a mesh that isn't symmetric about it scatters the shortest of them across the spectrum.

A PML for a wave near its cut-off ends in very long cells. Those bear modes of their own near the real axis, which
hardly drift with the stretch, and never reach the physical domain.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import total
from fenics_resonances.scaled.chain_orders import is_chain
from fenics_resonances.scaled.corners import LEAST_EXPONENT, corner_exponents
from fenics_resonances.scaled.waves import Waves

# The most of its energy that a true mode has in the highest degree p. benchmarks/margins.py measures true and false
# modes against it.
MOST_IN_HIGHEST_DEGREE = 0.04
# At low degrees that is a good part of any field, so the limit is at least this allowance over p².
LOW_DEGREE_ALLOWANCE = 1.2
# Every combination of pure modes of the mesh has more than this share in the highest degree.
LEAST_OF_MESH_MODES = 0.3
# Or more than this allowance over p², if that is less.
MESH_MODE_ALLOWANCE = 7.5
# Combinations of unit modes with less energy than this are rounding.
INDEPENDENT = 1e-10
# The cells within this distance of a corner count as at it.
CORNER_RADIUS = 1e-3
# The most of its energy that a true mode has there. A wave that runs into a sharp corner has equal energy on every
# scale, down to that of the smallest cells.
MOST_AT_CORNERS = 0.15
# A resonance decays in the PML round layers, so the mean of |u|² in no cell there is this many times any outside it.
MOST_IN_PML = 100


@dataclass(frozen=True)
class Locality:
    """Three measures of each mode, each over its limit, so that a true mode has at most 1.

    The energy is ∫|∇u|² or ∫|E|².

    Attributes:
        roughness: The share of the energy in the highest degree.
        at_corners: The share of the energy at the corners.
        in_pml: The largest |u|² in a PML over that in the physical domain.
        hides_smooth_field: Whether the modes that are too rough have a combination that isn't. A resonance has then
            mixed with modes of the mesh, or is itself too coarse to pass.
    """

    roughness: np.ndarray
    at_corners: np.ndarray
    in_pml: np.ndarray
    hides_smooth_field: bool = False

    @property
    def is_in_pml(self) -> np.ndarray:
        """Which modes live in the long cells of a PML."""
        return self.in_pml > 1

    @property
    def mesh_bound(self) -> np.ndarray:
        """Which modes live on the scale of the cells."""
        return (self.roughness > 1) | (self.at_corners > 1) | self.is_in_pml


class _Energies(NamedTuple):
    """The Gram matrices of some modes, by (mode, mode), in parts of the energy and in all of it."""

    in_highest_degree: np.ndarray
    at_corners: np.ndarray
    whole: np.ndarray


def _gram(terms: np.ndarray) -> np.ndarray:
    """TᴴT, for terms by (..., mode) whose squared moduli add up to an energy."""
    rows = terms.reshape(-1, terms.shape[-1])
    return rows.conj().T @ rows


def _are_at_corners(waves: Waves, space: Space) -> np.ndarray:
    """Which of this rank's cells lie wholly within `CORNER_RADIUS` of a corner."""
    cells = space.cells
    is_near = np.zeros(len(cells), bool)
    for corner in waves.survey.corners:
        offsets = cells.corners - corner.point[: cells.dimension]
        farthest = np.linalg.norm(offsets, axis=2).max(axis=1)
        is_near |= farthest < CORNER_RADIUS
    return is_near


def _energies(formulation: Formulation, waves: Waves, space: Space, fields: np.ndarray) -> _Energies:
    """Collective."""
    is_at_corner = _are_at_corners(waves, space)
    count = fields.shape[1]
    grams = np.zeros((3, count, count), complex)
    in_highest_degree, at_corners, whole = grams
    for cells, rough_terms, all_terms in formulation.energy_terms(space, fields):
        in_highest_degree += _gram(rough_terms)
        at_corners += _gram(all_terms[is_at_corner[cells]])
        whole += _gram(all_terms)
    return _Energies(*total(space.comm, grams))


def _least_share(part: np.ndarray, whole: np.ndarray) -> float:
    """min xᴴPx / xᴴWx over the combinations x of some modes, from the Gram matrices P and W of two energies.

    It is the least eigenvalue of P in a basis that is orthonormal in W.
    """
    scale = np.diag(whole).real ** -0.5
    sizes, directions = np.linalg.eigh(scale[:, None] * whole * scale)
    is_independent = sizes > INDEPENDENT
    basis = scale[:, None] * directions[:, is_independent]
    basis = basis / np.sqrt(sizes[is_independent])
    shares = np.linalg.eigvalsh(basis.conj().T @ part @ basis)
    return float(shares.min(initial=1))


def _have_smooth_combination(energies: _Energies, chosen: np.ndarray, degree: int) -> bool:
    """Whether the chosen modes combine to a field that is smoother than modes of the mesh alone can give."""
    block = np.ix_(chosen, chosen)
    share = _least_share(energies.in_highest_degree[block], energies.whole[block])
    return share < min(LEAST_OF_MESH_MODES, MESH_MODE_ALLOWANCE / degree**2)


def _strength_in_pml(space: Space, fields: np.ndarray) -> np.ndarray:
    """For each field, the largest mean of |u|² in a cell of the PML, over that in the physical domain. Collective."""
    count = fields.shape[1]
    largest = np.zeros((2, count))
    own_physical, own_in_pml = largest
    regions = np.unique(space.cells.regions).tolist()
    for patch in space.patches(regions, space.degree, FEW_POINTS):
        squares = abs(patch.values(fields)) ** 2
        means = squares.reshape(len(squares), -1, count).mean(axis=1)
        so_far = own_in_pml if patch.region == PML else own_physical
        np.maximum(so_far, means.max(axis=0), out=so_far)
    physical, in_pml = np.max(space.comm.allgather(largest), axis=0)
    rounding = np.finfo(float).eps * in_pml
    return in_pml / np.maximum(physical, rounding)


def measure_locality(
    formulation: Formulation, waves: Waves, space: Space, omega: np.ndarray, fields: np.ndarray
) -> Locality:
    """The shares of the energy are only measured where ρ changes sign, and the PML only round a box. Collective.

    Args:
        omega: The eigenvalues, of the shape (modes,).
        fields: Their right vectors on `space`, by (row, mode), with ghost rows.
    """
    count = len(omega)
    in_pml = np.zeros(count)
    if count and (waves.structure.slabs or is_chain(waves.structure)):
        in_pml = _strength_in_pml(space, fields) / MOST_IN_PML
    if not (count and waves.has_plasmons):
        return Locality(np.zeros(count), np.zeros(count), in_pml)

    energies = _energies(formulation, waves, space, fields)
    whole = energies.whole.diagonal().real
    rough_share = energies.in_highest_degree.diagonal().real / whole
    limit = max(MOST_IN_HIGHEST_DEGREE, LOW_DEGREE_ALLOWANCE / space.degree**2)
    roughness = rough_share / limit

    # Outside a corner's continuous spectrum, a true mode may crowd into it without limit.
    exponents = corner_exponents(waves, omega).min(axis=0, initial=np.inf)
    corner_share = energies.at_corners.diagonal().real / whole
    at_corners = np.where(exponents < LEAST_EXPONENT, corner_share / MOST_AT_CORNERS, 0)

    is_only_rough = (roughness > 1) & (at_corners <= 1) & (in_pml <= 1)
    hides_smooth_field = _have_smooth_combination(energies, is_only_rough, space.degree)
    return Locality(roughness, at_corners, in_pml, hides_smooth_field)
