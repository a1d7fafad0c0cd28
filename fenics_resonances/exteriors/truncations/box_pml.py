"""The PML round a box of layers: a constant stretch 1 + iσ, in cells that grow outwards, closed by u = 0.

`Truncation` describes the methods.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.stretch import Stretch, stretched_products
from fenics_resonances.assembly.truncation import Boundary, PlainTruncation, SlabChanges, Stored
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.truncations.box_boundary import BoxBoundary
from fenics_resonances.exteriors.truncations.box_faces import Face, finer_shells, open_faces
from fenics_resonances.exteriors.truncations.box_stretch import ANGLES_TRIED, stretch_factor
from fenics_resonances.exteriors.truncations.pml_rules import MOST_REFLECTION
from fenics_resonances.exteriors.truncations.requirements import Branch, Requirements
from fenics_resonances.exteriors.truncations.storing import stored_fields
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.pml import box_pml_tensors, cylinder_pml_tensors
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.pml_cells import add_box_pml
from fenics_resonances.scaled.branches import branch_at
from fenics_resonances.scaled.continuum import Continuum
from fenics_resonances.scaled.structure import ScaledStructure

# At a loose tolerance the PML is still made this good, so that its drift tells its own modes from the others.
LOOSEST_ACCURACY = 5e-3
# The guess at the number of added cells takes the box to be at least so many cells across.
FEWEST_CELLS_ACROSS = 2

# The boundaries of the shells from 0 on, by (axis, lower or upper face, shell). A closed face has none.
Depths = list[list[list[float]]]


def _thicknesses(depths: Depths) -> np.ndarray:
    """The PML's thickness by (axis, lower or upper face). A closed face has 0."""
    thicknesses = []
    for lower, upper in depths:
        thicknesses.append([max(lower, default=0), max(upper, default=0)])
    return np.array(thicknesses)


def _given_thickness(requirements: Requirements, box: LayeredBox) -> float | None:
    """The thickness that `solver.pml_outer_radius` asks for, if it is given."""
    outer_radius = requirements.settings.pml_outer_radius
    if outer_radius is None:
        return None
    thickness = outer_radius / requirements.length - box.reach
    if thickness <= 0:
        start = box.reach * requirements.length
        raise InputError(f"solver.pml_outer_radius: must be beyond the PML's start at {start:.6g}")
    return thickness


def _shells(requirements: Requirements, box: LayeredBox, face: Face, thickness: float, accuracy: float) -> list[float]:
    """The depths of a face's shells. They are even if the user has fixed the thickness, the strength and the size."""
    settings = requirements.settings
    if settings.pml_outer_radius and settings.pml_strength and settings.mesh_size:
        count = math.ceil(thickness * requirements.length / settings.mesh_size)
        return np.linspace(0, thickness, count + 1).tolist()
    phase = requirements.phase(accuracy)
    return face.depths(thickness, box.margin, requirements.degree, phase)


@dataclass(frozen=True)
class BoxPml(PlainTruncation):
    """A PML round a box, or in a meridian plane round a cylinder. The fields' names are keys of stored results.

    Attributes:
        strength: σ.
        depths: How far beyond each face its shells of cells begin and end.
        reflection: The largest amplitude with which any wave of the window returns from its end.
        cut_offs: A duct's cut-offs, if the window lies on both their branches.
        strengths: σ for each branch, if there are such cut-offs.
    """

    domain: LayeredBox
    strength: float
    depths: Depths
    is_cylinder: bool
    reflection: float
    deficiencies: list[str] = field(default_factory=list)
    cut_offs: list[float] = field(default_factory=list)
    strengths: list[float] = field(default_factory=list)

    hidden_by_continuum = (
        "the window reaches the layers' own continuum, behind which resonances are hidden; use a shallower "
        "window that keeps clear of any resonance of the layers alone, and leave out solver.pml_strength"
    )
    angles_tried = ANGLES_TRIED
    _open_faces = staticmethod(open_faces)

    @classmethod
    def chosen(cls, requirements: Requirements, box: LayeredBox) -> "BoxPml":
        """A PML with a stretch for each branch of the window, and cells that serve them all."""
        branches = requirements.branches
        pmls = [cls._for_branch(requirements, box, branch) for branch in branches]
        if len(pmls) == 1:
            return pmls[0]
        first, second = pmls
        depths = []
        for (lower, upper), (other_lower, other_upper) in zip(first.depths, second.depths):
            depths.append([finer_shells(lower, other_lower), finer_shells(upper, other_upper)])
        distinct_deficiencies = dict.fromkeys(first.deficiencies + second.deficiencies)
        return replace(
            first,
            depths=depths,
            reflection=max(first.reflection, second.reflection),
            deficiencies=list(distinct_deficiencies),
            cut_offs=list(branches[0].continuum.cut_offs),
            strengths=[first.strength, second.strength],
        )

    @classmethod
    def _for_branch(cls, requirements: Requirements, box: LayeredBox, branch: Branch) -> "BoxPml":
        requirements = replace(requirements, omega=branch.omega)
        stretch = stretch_factor(branch.continuum, requirements, cls.angles_tried)
        given = _given_thickness(requirements, box)
        accuracy = min(requirements.accuracy, LOOSEST_ACCURACY)

        depths: Depths = []
        reflection = 0.0
        absorbs_all = True
        for faces in cls._open_faces(requirements, box, branch.continuum, stretch):
            pair: list[list[float]] = []
            for face in faces:
                if face is None:
                    pair.append([])
                    continue
                thickness = face.thickness(accuracy) if given is None else given
                pair.append(_shells(requirements, box, face, thickness, accuracy))
                reflection = max(reflection, face.reflection(thickness))
                absorbs_all &= face.absorbs_all
            depths.append(pair)

        deficiencies = cls._deficiencies(branch.continuum, stretch, absorbs_all, reflection)
        is_cylinder = requirements.structure.frame.meridian is not None
        return cls(box, stretch.imag, depths, is_cylinder, reflection, deficiencies)

    @classmethod
    def _deficiencies(cls, continuum: Continuum, stretch: complex, absorbs_all: bool, reflection: float) -> list[str]:
        """The gravest reason, if there is any, why a resonance in the window needn't appear."""
        if not absorbs_all or continuum.meets_window(stretch):
            return [cls.hidden_by_continuum]
        backward = continuum.backward_waves(stretch)
        if len(backward):
            where = continuum.waves.structure.describe(backward.min())
            return [f"the layers guide a backward wave near {where}, which no PML absorbs; keep the window below that"]
        if reflection > MOST_REFLECTION:
            return ["the PML is too thin to show all resonances; raise solver.pml_outer_radius, or leave it out"]
        return []

    def on_branch(self, branch: int) -> Self:
        if not self.cut_offs:
            return self
        return replace(self, strength=self.strengths[branch])

    def strength_at(self, omega: complex) -> float:
        """σ on the branch that holds a frequency."""
        branch = int(branch_at(self.cut_offs, omega))
        return self.on_branch(branch).strength

    @property
    def stretch(self) -> Stretch:
        lower = self.domain.lower
        upper = self.domain.upper
        if self.is_cylinder:
            _, bottom = lower
            radius, top = upper
            numbers = (radius, bottom, top, self.strength)
            return Stretch(cylinder_pml_tensors, numbers, is_diagonal=True)
        return Stretch(box_pml_tensors, (*lower, *upper, self.strength), is_diagonal=True)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return BoxBoundary(assembler, structure, self.stretch, self.reflection)

    def extended(self, cells: Cells) -> Cells:
        marks = cells.facet_marks
        walls = np.unique(marks[marks > 0]).tolist()
        return add_box_pml(cells, self.domain, self.depths, walls)

    def widened(self, cells: Cells, distance: float) -> tuple[Cells, Self]:
        """The PML's own first shells hold the waves, and are copied without their stretch."""
        depths = []
        for pair in self.depths:
            depths.append([self._unstretched(face, distance) for face in pair])
        physical = cells[cells.regions != PML].renumbered()
        padded = replace(self, depths=depths).extended(physical)

        # The copied shells belong to the layers that run through them.
        layers = self.domain.slabs.region_at(padded.corners.mean(axis=1))
        regions = np.where(padded.regions == PML, layers, padded.regions)
        below, above = _thicknesses(depths).T
        lower = tuple(self.domain.lower - below)
        upper = tuple(self.domain.upper + above)
        wider = replace(self, domain=replace(self.domain, lower=lower, upper=upper))
        return wider.extended(replace(padded, regions=regions)), wider

    def _unstretched(self, face: list[float], distance: float) -> list[float]:
        """A face's first shells as far as a distance, each |s| times as thick, so that it holds the same phase."""
        depths = abs(1 + 1j * self.strength) * np.array(face)
        last = np.searchsorted(depths[:-1], distance)
        return depths[: last + 1].tolist()

    def perturbation(
        self, formulation: Formulation, space: Space, slabs: SlabChanges, omega: complex, vectors: Eigenvectors
    ) -> np.ndarray:
        cells = np.flatnonzero(space.cells.regions == PML)
        centres = space.cells.corners[cells].mean(axis=1)
        rho_change, eta_change = slabs.changes[:, self.domain.slabs.index_at(centres)]
        # The two terms of δF have the weights δρ and -ω²δη, which are the same for all the modes.
        by_cell = np.array([rho_change, eta_change * -(omega**2)])
        weights = np.multiply.outer(by_cell, np.ones(vectors.count))
        stretch = replace(self, strength=self.strength_at(omega)).stretch
        return stretched_products(formulation, space, stretch, cells, weights, vectors)

    def added_cells(self, dimension: int, size: float) -> float:
        across = np.maximum(self.domain.sides / size, FEWEST_CELLS_ACROSS)
        shells = [len(lower[1:]) + len(upper[1:]) for lower, upper in self.depths]
        bricks = np.prod(across + shells) - np.prod(across)
        # A brick is cut into d! simplices.
        return float(bricks * math.factorial(dimension))

    def settings(self, length: float) -> dict[str, float]:
        outer_radius = self.domain.reach + float(_thicknesses(self.depths).max())
        return {
            "radius": self.domain.reach * length,
            "pml_outer_radius": outer_radius * length,
            "pml_strength": self.strength,
        }

    def stored(self) -> Stored:
        return stored_fields(self)
