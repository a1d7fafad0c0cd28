"""The one owner of what a frame's axis and mirror planes mean for its sectors: which there are, and their names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fenics_resonances.fields.sectors import Sector
from fenics_resonances.geometries.frame import Frame


@dataclass(frozen=True)
class Symmetry:
    """That of a frame with no axis, whose sectors differ only in their parities, if it has mirrors.

    Attributes:
        has_orders: Whether the sectors have azimuthal orders.
        coordinate_names: Those of the mesh's coordinates, after which the mirrors are named.
    """

    frame: Frame
    has_orders = False
    coordinate_names = "xyz"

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
        """Such as "x+ y-"."""
        words = [name + ("+" if parity > 0 else "-") for name, parity in zip(self.mirror_names, sector.parities)]
        return " ".join(words) or None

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


class AxialSymmetry(Symmetry):
    """That of a body of revolution. The mirror across its axis is named z."""

    has_orders = True
    coordinate_names = "rz"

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
        return {"axis": list(self.frame.meridian.axis), "solved_orders": solved_orders} | super().settings(
            solved_orders
        )
