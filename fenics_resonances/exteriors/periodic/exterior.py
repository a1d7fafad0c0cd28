"""The exterior of a lattice. exteriors/exterior.py describes the methods."""

from dataclasses import dataclass, field

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, PlainTruncation, Stored, Truncation
from fenics_resonances.exteriors.exterior import Exterior
from fenics_resonances.exteriors.periodic.air_points import LatticeAirPoints
from fenics_resonances.exteriors.periodic.dtn import LatticeDtN, cell_as_stored, stored_cell
from fenics_resonances.exteriors.periodic.far_field import LatticeFarField
from fenics_resonances.exteriors.periodic.outgoing import LatticeContinuation
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.geometries.unit_cell import UnitCell
from fenics_resonances.scaled.diffraction import half_spaces
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class ClosedCell(PlainTruncation):
    """What stands in for a truncation in a crystal, or between two walls. No wave leaves, so nothing is cut off."""

    domain: UnitCell
    deficiencies: list[str] = field(default_factory=list)
    stretch = None
    is_closed = True

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return Boundary()

    def settings(self, length: float) -> dict[str, float]:
        return {"radius": self.domain.reach * length}

    def stored(self) -> Stored:
        return cell_as_stored(self.domain)


def cell_round_shapes(requirements: Requirements) -> UnitCell:
    """The cell round the shapes and the planes, which reaches at least to any radius that the user gives."""
    structure = requirements.structure
    return UnitCell.round(requirements.extent, requirements.margin, structure.all_slabs, structure.frame.periods)


@dataclass(frozen=True)
class LatticeTruncations:
    structure: ScaledStructure

    def chosen(self, requirements: Requirements) -> Truncation:
        cell = cell_round_shapes(requirements)
        return LatticeDtN.chosen(requirements, cell) if half_spaces(self.structure) else ClosedCell(cell)

    def restored(self, stored: Stored) -> Truncation:
        if half_spaces(self.structure):
            return LatticeDtN.from_stored(stored, self.structure)
        return ClosedCell(stored_cell(stored, self.structure))


def lattice_exterior(structure: ScaledStructure, formulation: Formulation, free: Exterior) -> Exterior:
    """The exterior of a periodic structure. `free` is that of its background alone."""
    return Exterior(
        key="lattice",
        truncations=LatticeTruncations(structure),
        air_points=LatticeAirPoints(structure),
        far_field=LatticeFarField(structure),
        incident=free.incident,
        has_point_sources=False,
        continuation=LatticeContinuation(structure, formulation),
    )
