"""The one owner of what a frame's axis and mirror planes mean: for its sectors and their names, and for its mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fenics_resonances.errors import InputError, MirrorCutError
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.layout import SAME_VERTEX, sections
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.wires import grade_towards_axial_wires

# A material is the same round the axis if it is at these azimuths, of which no two are related.
TRIED_AZIMUTHS = np.arange(24.0) ** 1.5


@dataclass(frozen=True)
class Symmetry:
    """The symmetry of a frame with no axis, whose sectors differ only in their parities, if it has mirrors.

    Attributes:
        has_orders: Whether the sectors have azimuthal orders.
        coordinate_names: The names of the mesh's coordinates, after which the mirrors are named.
        arrays_per_term: The arrays of values that are kept for each term of the operator.
        advice_on_parities: For a user who asks for the parity of a mirror that isn't in use.
    """

    frame: Frame
    has_orders = False
    coordinate_names = "xyz"
    arrays_per_term = 1
    advice_on_parities = "check the shapes' symmetry"

    @staticmethod
    def of(frame: Frame) -> "Symmetry":
        return AxialSymmetry(frame) if frame.meridian else Symmetry(frame)

    def orders(self, wanted: Callable[[], Sequence[int]]) -> Sequence[int]:
        """The azimuthal orders to solve for. Without an axis all fields have the order 0, and `wanted` isn't asked."""
        return [0]

    def order_of(self, sector: Sector) -> int | None:
        """A sector's azimuthal order, as results give it."""
        return None

    @property
    def mirror_names(self) -> list[str]:
        """The coordinate that each mirror reverses."""
        return [self.coordinate_names[mirror.axis] for mirror in self.frame.mirrors]

    def parity_name(self, sector: Sector) -> str | None:
        """A sector's parities in words, such as "x+ y-". None without mirrors."""
        words = self._parity_words(sector.parities)
        return " ".join(words) if words else None

    def _parity_words(self, parities: tuple[int, ...]) -> list[str]:
        words = []
        for name, parity in zip(self.mirror_names, parities):
            words.append(name + ("+" if parity > 0 else "-"))
        return words

    def parities(self, wanted: Sequence[str] | None) -> list[tuple[int, ...]]:
        """The frame's parities that have all the words of one of some names, such as "x+". With no names, all."""
        if not wanted:
            return self.frame.parities
        found = []
        for parities in self.frame.parities:
            words = set(self._parity_words(parities))
            if any(words.issuperset(name.split()) for name in wanted):
                found.append(parities)
        return found

    def short_name(self, sector: Sector) -> str:
        """For the progress display, such as "of order 2 for z+ "."""
        parity = self.parity_name(sector)
        return f"for {parity} " if parity else ""

    def clause(self, sector: Sector) -> str:
        """The end of a message about one sector, such as ", in the azimuthal order 2, with the parity z+"."""
        parity = self.parity_name(sector)
        return f", with the parity {parity}" if parity else ""

    def meshed_part(self) -> str:
        """What follows a number of cells, such as " of a meridian plane, which mirror planes cut to 1/2"."""
        return f", which mirror planes cut to 1/{self.frame.copies}" if self.frame.mirrors else ""

    def settings(self, solved_orders: list[int]) -> dict[str, object]:
        """The entries of a result's settings that describe it."""
        return {"mirror_planes": len(self.frame.mirrors)}

    def images(self, sector: Sector) -> list[tuple[np.ndarray, int]]:
        """The reflection that takes the mesh to each other copy of it, with what that does to the sector's fields."""
        return list(zip(self.frame.reflections, self.frame.signs(sector.parities)))[1:]

    def is_on_meshed_side(self, points: np.ndarray) -> np.ndarray:
        """Which points or directions, as rows, lie on the mesh's side of all the mirrors."""
        return (points @ self.frame.normals.T > 0).all(axis=1)

    @property
    def mirror_axes(self) -> range:
        """The mesh's coordinates that a mirror may reverse. A line is too small to gain, and r has no other side."""
        dimension = self.frame.mesh_dimension
        return range(dimension if dimension > 1 else 0)

    def meshed_shapes(self, bodies: Sequence[Shape]) -> tuple[Sequence[Shape], np.ndarray]:
        """The bodies as the mesh has them, and the frame's centre in their coordinates."""
        return bodies, np.array(self.frame.center)

    def trial_rotations(self) -> np.ndarray:
        """The rotations round any axis that must leave the materials as they are, by (rotation, 3, 3)."""
        return np.empty((0, 3, 3))

    def gaps_to_axis(self, points: np.ndarray) -> np.ndarray:
        """The distance from the axis of each point of the mesh, as rows. It is infinite on the axis, or without one."""
        return np.full(len(points), np.inf)

    def graded_towards_axis(self, cells: Cells, ratio: float) -> Cells:
        """The cells, cut towards any thin wire along the axis. Each cut shrinks them by `ratio`."""
        return cells

    def meshing_error(self, message: str) -> Exception:
        """The error for shapes that can't be meshed. Between mirrors, it asks for another try without them."""
        if self.frame.mirrors:
            return MirrorCutError(message)
        return InputError(message)


class AxialSymmetry(Symmetry):
    """The symmetry of a body of revolution. The mirror across its axis is named z."""

    has_orders = True
    coordinate_names = "rz"
    # Each term has two parts, and their sum.
    arrays_per_term = 3
    advice_on_parities = "round an axis, use solver.azimuthal_orders"

    def orders(self, wanted: Callable[[], Sequence[int]]) -> Sequence[int]:
        return wanted()

    def order_of(self, sector: Sector) -> int | None:
        return sector.order

    def short_name(self, sector: Sector) -> str:
        return f"of order {sector.order} {super().short_name(sector)}"

    def clause(self, sector: Sector) -> str:
        return f", in the azimuthal order {sector.order}{super().clause(sector)}"

    def meshed_part(self) -> str:
        return f" of a meridian plane{super().meshed_part()}"

    def settings(self, solved_orders: list[int]) -> dict[str, object]:
        assert self.frame.meridian
        axis = list(self.frame.meridian.axis)
        of_mirrors = super().settings(solved_orders)
        return {"axis": axis, "solved_orders": solved_orders, **of_mirrors}

    @property
    def mirror_axes(self) -> range:
        return range(1, 2)

    def meshed_shapes(self, bodies: Sequence[Shape]) -> tuple[Sequence[Shape], np.ndarray]:
        return sections(bodies, self.frame), np.zeros(2)

    def trial_rotations(self) -> np.ndarray:
        meridian = self.frame.meridian
        assert meridian
        return meridian.directions(TRIED_AZIMUTHS).mT @ meridian.directions()

    def gaps_to_axis(self, points: np.ndarray) -> np.ndarray:
        r = points[:, 0]
        return np.where(r > SAME_VERTEX, r, np.inf)

    def graded_towards_axis(self, cells: Cells, ratio: float) -> Cells:
        return grade_towards_axial_wires(cells, ratio)
