"""The eigenpairs of one degree on one mesh, in one sector."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from fenics_resonances.assembly.truncation import Effects
from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.sorting.locality import Locality
from fenics_resonances.sorting.verdict import modes_of_pml


@dataclass(frozen=True, kw_only=True)
class PortableLevel:
    """A level without its space. A rank can send it to the one in its place in another team, which has the same cells.

    Attributes:
        omega: The eigenvalues in the tiles' zones.
        vectors: One column for each eigenvalue, with ghost rows, normalised to vᵀF'u = 1.
        solver_errors: The relative errors from the eigensolver and from rounding.
        effects: What the truncation does to the eigenvalues.
        checked: Whether the completeness check ran at this degree.
        unproven: The tiles that failed it.
    """

    sector: Sector
    degree: int
    omega: np.ndarray
    vectors: Eigenvectors
    solver_errors: np.ndarray
    effects: Effects
    locality: Locality
    checked: bool = False
    unproven: tuple[Tile, ...] = ()

    def _contents(self) -> dict:
        return {each.name: getattr(self, each.name) for each in fields(PortableLevel)}

    def on(self, space: Space) -> "Level":
        """The level on this team's space of its degree and sector."""
        return Level(space=space, **self._contents())


@dataclass(frozen=True, kw_only=True)
class Level(PortableLevel):
    """Eigenpairs on their space, with what is measured on them alone."""

    space: Space

    @property
    def fields(self) -> np.ndarray:
        """The right vectors."""
        return self.vectors.right

    @property
    def boundary_errors(self) -> np.ndarray:
        """The relative error that the truncation causes in each eigenvalue."""
        return self.effects.errors

    @property
    def drifts(self) -> np.ndarray:
        """|∂ log ω / ∂ log s| of each eigenvalue, for a PML's stretch s."""
        return abs(self.effects.drifts.diagonal())

    @cached_property
    def are_artefacts(self) -> np.ndarray:
        """Which modes are shown to belong to the mesh or to the PML."""
        return self.locality.mesh_bound | modes_of_pml(self.effects.drifts)

    @property
    def has_only_mesh_modes(self) -> bool:
        """Whether all its modes live on the scale of the cells, and hide no smooth field."""
        if self.locality.hides_smooth_field:
            return False
        return bool(self.locality.mesh_bound.all())

    @property
    def is_shown_complete(self) -> bool:
        """Whether every tile has passed the completeness check."""
        return self.checked and not self.unproven

    @property
    def is_shown_empty(self) -> bool:
        """Whether the sector is shown to have no mode but those of the mesh."""
        return self.is_shown_complete and self.has_only_mesh_modes

    def has_pairs_of(self, other: "Level") -> bool:
        """Whether the two differ by no more than a completeness check that changed no pair."""
        return self.vectors is other.vectors

    def portable(self) -> PortableLevel:
        return PortableLevel(**self._contents())
