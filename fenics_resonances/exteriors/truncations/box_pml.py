"""The PML round a box of layers: a constant stretch 1 + iσ, in cells that grow outwards, closed by u = 0.

`Truncation` describes the methods.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.stretch import Stretch, stretched_products
from fenics_resonances.assembly.truncation import Boundary, Effects, PlainTruncation, SlabChanges, Stored
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.truncations.box_faces import Face, finer_shells, open_faces, stretch_factor
from fenics_resonances.exteriors.truncations.radial_pml import MOST_REFLECTION, SAFETY
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.exteriors.truncations.storing import stored_fields
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.fields.surfaces import outer_surfaces
from fenics_resonances.forms.pml import box_pml_tensors, cylinder_pml_tensors
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.pml_cells import add_box_pml
from fenics_resonances.parallel import total
from fenics_resonances.scaled.branches import branch_at
from fenics_resonances.scaled.continuum import Continuum
from fenics_resonances.scaled.structure import ScaledStructure

# At a loose tolerance the PML is still made this good, so that its drift tells its own modes from the others.
LOOSEST_ACCURACY = 5e-3


def _deficiencies(continuum: Continuum, stretch: complex, faces: list[Face], reflection: float) -> list[str]:
    structure, found = continuum.waves.structure, []
    if not all(face.absorbs_all for face in faces) or continuum.meets_window(stretch):
        found.append(
            "the window reaches the layers' own continuum, behind which resonances are hidden; use a shallower "
            "window that keeps clear of any resonance of the layers alone, and leave out solver.pml_strength"
        )
    elif len(backward := continuum.backward_waves(stretch)):
        found.append(
            f"the layers guide a backward wave near {structure.describe(backward.min())}, which no PML absorbs; "
            "keep the window below that"
        )
    elif reflection > MOST_REFLECTION:
        found.append("the PML is too thin to show all resonances; raise solver.pml_outer_radius, or leave it out")
    return found


@dataclass(frozen=True)
class BoxPml(PlainTruncation):
    """Round a box, or in a meridian plane round a cylinder.

    Attributes:
        depths: For each axis, those of the shells beyond the lower and the upper face. A closed face has none.
        reflection: The largest amplitude with which any wave of the window returns from its end.
        cut_offs: Those of a duct, if the window lies on both their branches.
        strengths: Then that for each branch.
    """

    domain: LayeredBox
    strength: float
    depths: list[list[list[float]]]
    is_cylinder: bool
    reflection: float
    deficiencies: list[str] = field(default_factory=list)
    cut_offs: list[float] = field(default_factory=list)
    strengths: list[float] = field(default_factory=list)

    @classmethod
    def chosen(cls, requirements: Requirements, box: LayeredBox) -> "BoxPml":
        """With cells that serve the stretch of either branch."""
        first, *others = (
            cls._for_one_branch(replace(requirements, omega=omega), box, continuum)
            for omega, continuum in requirements.branches
        )
        if not others:
            return first
        (second,) = others
        return replace(
            first,
            depths=[list(map(finer_shells, *pairs)) for pairs in zip(first.depths, second.depths)],
            reflection=max(first.reflection, second.reflection),
            deficiencies=list(dict.fromkeys(first.deficiencies + second.deficiencies)),
            cut_offs=list(requirements.branches[0].continuum.cut_offs),
            strengths=[first.strength, second.strength],
        )

    @classmethod
    def _for_one_branch(cls, requirements: Requirements, box: LayeredBox, continuum: Continuum) -> "BoxPml":
        settings = requirements.settings
        structure = requirements.waves.structure
        stretch = stretch_factor(continuum, requirements)
        length = structure.frame.length
        given = settings.pml_outer_radius and settings.pml_outer_radius / length - box.reach
        if given is not None and given <= 0:
            raise InputError(f"solver.pml_outer_radius: must be beyond the PML's start at {box.reach * length:.6g}")
        accuracy, reflections = min(requirements.accuracy, LOOSEST_ACCURACY), [0.0]

        def depths(face: Face) -> list[float]:
            thickness = given or face.thickness(stretch, accuracy)
            reflections.append(face.reflection(thickness))
            if given and settings.mesh_size and settings.pml_strength:
                return np.linspace(0, given, 1 + int(np.ceil(given * length / settings.mesh_size))).tolist()
            return face.depths(stretch, thickness, box.margin, requirements.degree, requirements.phase(accuracy))

        pairs = open_faces(requirements, box, continuum, stretch)
        shells = [[depths(face) if face else [] for face in pair] for pair in pairs]
        faces = [face for pair in pairs for face in pair if face]
        deficiencies = _deficiencies(continuum, stretch, faces, max(reflections))
        return cls(box, stretch.imag, shells, bool(structure.frame.meridian), max(reflections), deficiencies)

    def on_branch(self, branch: int) -> "BoxPml":
        return replace(self, strength=self.strengths[branch]) if self.cut_offs else self

    def strength_at(self, omega: complex) -> float:
        return self.on_branch(int(branch_at(self.cut_offs, omega))).strength

    @property
    def stretch(self) -> Stretch:
        lower, upper = self.domain.lower, self.domain.upper
        if self.is_cylinder:
            return Stretch(cylinder_pml_tensors, (upper[0], lower[1], upper[1], self.strength), is_diagonal=True)
        return Stretch(box_pml_tensors, (*lower, *upper, self.strength), is_diagonal=True)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return _Stretched(self, assembler, structure)

    def extended(self, cells: Cells) -> Cells:
        walls = np.unique(cells.facet_marks[cells.facet_marks > 0]).tolist()
        return add_box_pml(cells, self.domain, self.depths, walls)

    def widened(self, cells: Cells, distance: float) -> tuple[Cells, "BoxPml"]:
        """The PML's own first shells hold the waves, and are copied without their stretch."""

        def kept(face: list[float]) -> list[float]:
            depths = abs(1 + 1j * self.strength) * np.array(face)
            return depths[: 1 + np.searchsorted(depths[:-1], distance)].tolist()

        added = replace(self, depths=[[kept(face) for face in pair] for pair in self.depths])
        cells = added.extended(cells[cells.regions != PML].renumbered())
        regions = np.where(cells.regions == PML, self.domain.slabs.region_at(cells.corners.mean(axis=1)), cells.regions)
        below, above = np.array([[max(face, default=0) for face in pair] for pair in added.depths]).T
        box = replace(self.domain, lower=tuple(self.domain.lower - below), upper=tuple(self.domain.upper + above))
        wider = replace(self, domain=box)
        return wider.extended(replace(cells, regions=regions)), wider

    def perturbation(
        self, formulation: Formulation, space: Space, slabs: SlabChanges, omega: complex, vectors: Eigenvectors
    ) -> np.ndarray:
        cells = np.flatnonzero(space.cells.regions == PML)
        by_cell = slabs.changes[:, self.domain.slabs.index_at(space.cells.corners[cells].mean(axis=1))]
        weights = np.multiply.outer(by_cell * [[1], [-(omega**2)]], np.ones(vectors.count))
        stretch = replace(self, strength=self.strength_at(omega)).stretch
        return stretched_products(formulation, space, stretch, cells, weights, vectors)

    def added_cells(self, dimension: int, size: float) -> float:
        across = np.maximum(self.domain.sides / size, 2)
        shells = [sum(max(len(face) - 1, 0) for face in pair) for pair in self.depths]
        return float((np.prod(across + shells) - np.prod(across)) * np.prod(np.arange(1, dimension + 1)))

    def settings(self, length: float) -> dict[str, float]:
        thickest = max((face[-1] for pair in self.depths for face in pair if face), default=0)
        radii = {"radius": self.domain.reach, "pml_outer_radius": self.domain.reach + thickest}
        return {key: radius * length for key, radius in radii.items()} | {"pml_strength": self.strength}

    def stored(self) -> Stored:
        return stored_fields(self)


class _Stretched(Boundary):
    def __init__(self, layer: BoxPml, assembler: BoundaryAssembler, structure: ScaledStructure) -> None:
        self._layer, self._structure = layer, structure
        self._formulation, self._space = assembler.formulation, assembler.space

    def effects(self, omega: np.ndarray, vectors: Eigenvectors) -> Effects:
        """A reflection R changes the map at the box's faces by 2Rω√(ρη), and so ω by that times ∮vu.

        The drift would give the error too, but an error ε of the eigensolver leaves about √ε in it.
        """
        fields = vectors.mapped(self._space.with_ghosts)
        on_faces = fields.mean_of(partial(self._squares_on_faces, omega))
        return Effects(SAFETY * 2 * self._layer.reflection * on_faces, self._drifts(omega, fields))

    def _squares_on_faces(self, omega: np.ndarray, fields: np.ndarray) -> np.ndarray:
        """∮ √|ρη| |u|²."""
        space = self._space
        on_faces = np.zeros(len(omega))
        for surface in outer_surfaces(space, 2 * space.degree, FEW_POINTS):
            patch = surface.patch
            squares = (abs(patch.values(fields)) ** 2).reshape(*patch.weights.shape, -1, len(omega)).sum(axis=2)
            admittance = np.sqrt(abs(self._structure.media[patch.region].uniform(omega).prod(axis=0)))
            on_faces += admittance * np.tensordot(patch.weights * np.linalg.norm(surface.slopes, axis=2), squares)
        return total(space.comm, on_faces)

    def _drifts(self, omega: np.ndarray, fields: Eigenvectors) -> np.ndarray:
        space = self._space
        cells = np.flatnonzero(self._space.cells.regions == PML)
        weights = self._structure.reference_at(space.cells.corners[cells].mean(axis=1), omega)
        weights[1] *= -(omega**2)
        by_strength = stretched_products(
            self._formulation, space, self._layer.stretch, cells, weights, fields, by_strength=True
        )
        return by_strength * (1 + 1j * self._layer.strength) / (1j * omega)
