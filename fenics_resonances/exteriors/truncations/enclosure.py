"""What stands in for a truncation where a mesh is walled all round. No wave leaves, so nothing is cut off."""

from dataclasses import dataclass, field

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, PlainTruncation, Stored
from fenics_resonances.geometries.domains import BallOfAir
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class Enclosure(PlainTruncation):
    """A truncation that adds nothing. `Truncation` describes the methods.

    Attributes:
        radius: The radius of a ball that holds the mesh. All of that ball that has no cells is wall.
    """

    radius: float
    stretch = None
    is_closed = True
    deficiencies: list[str] = field(default_factory=list)

    @property
    def domain(self) -> BallOfAir:
        return BallOfAir(self.radius)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return Boundary()

    def settings(self, length: float) -> dict[str, float]:
        return {"radius": self.radius * length}

    def stored(self) -> Stored:
        return {"enclosure": self.radius}
