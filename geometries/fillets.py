"""Long cells on straight fillets and thin rods, whose curvature asks for short ones only across them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import gmsh
import numpy as np

from .layout import Layout, cut_along, sample_curve

# Their cells are at most this many times longer than wide. Under the second ratio, Gmsh's own cells do as well.
MOST_ASPECT, LEAST_ASPECT = 4.0, 1.5
# The cells at a fillet's ends have this share of the length of those in its middle, to match the patches beyond.
AT_ENDS = 0.5
# Sizes along a fillet are sampled at this spacing, and fillets whose lengths agree to so many digits are meshed alike.
SPACING, SAME_LENGTH = 0.02, 6
# A tube is cut so many of its radii from a hole, where the stretch to the next detail has the second number.
BESIDE_DETAIL, SHORTEST_STRETCH = 1.0, 10.0


@dataclass(frozen=True)
class _Fillet:
    """A cylindrical face between two straight lines and two arcs."""

    face: int
    lines: list[int]
    arcs: list[int]

    @property
    def length(self) -> float:
        return round(gmsh.model.occ.getMass(1, self.lines[0]), SAME_LENGTH)

    def cells_across(self, cells_per_turn: float) -> int:
        width = gmsh.model.occ.getMass(1, self.arcs[0])
        start = gmsh.model.getParametrizationBounds(1, self.arcs[0])[0]
        turn = width * gmsh.model.getCurvature(1, self.arcs[0], start)[0]
        return int(np.ceil(turn / (2 * np.pi) * round(cells_per_turn) - 1e-6))


def _fillets() -> Iterator[_Fillet]:
    for _, face in gmsh.model.getEntities(2):
        curves = gmsh.model.getAdjacencies(2, face)[1].tolist()
        lines, arcs = ([tag for tag in curves if gmsh.model.getType(1, tag) == kind] for kind in ("Line", "Circle"))
        is_four_sided = len(set(lines)) == len(set(arcs)) == 2 and len(curves) == 4
        if is_four_sided and gmsh.model.getType(2, face) == "Cylinder":
            yield _Fillet(face, lines, arcs)


def _long_stretches(face: int, radius: float) -> Iterator[tuple[float, float]]:
    """Along the axis of a cylindrical face, those that no edge crosses, less some room at each end."""
    spans = []
    for curve in gmsh.model.getAdjacencies(2, face)[1]:
        if gmsh.model.getType(1, curve) != "Line":
            along = gmsh.model.getParametrization(2, face, sample_curve(curve, SPACING).ravel())[1::2]
            spans.append((along.min(), along.max()))
    spans.sort()
    reached = np.maximum.accumulate([high for _, high in spans])
    for first, (last, _) in zip(reached, spans[1:]):
        if last - first > SHORTEST_STRETCH * radius:
            yield first + BESIDE_DETAIL * radius, last - BESIDE_DETAIL * radius


def _cuts_of(face: int) -> Iterator[int]:
    """New curves that make each long stretch of a cylindrical face four-sided."""
    occ = gmsh.model.occ
    (first, _), (last, _) = gmsh.model.getParametrizationBounds(2, face)
    start, opposite, onwards = gmsh.model.getValue(2, face, [first, 0, first + np.pi, 0, first, 1]).reshape(3, 3)
    middle, axis = (start + opposite) / 2, onwards - start
    radius = float(np.linalg.norm(start - middle))
    for ends in _long_stretches(face, radius):
        for height in ends:
            yield occ.addCircle(*(middle + height * axis), radius, zAxis=axis.tolist(), xAxis=(start - middle).tolist())
        # Gmsh takes a whole tube for a face with a hole, so that is slit opposite its seam.
        if np.isclose(last - first, 2 * np.pi):
            yield occ.addLine(*(occ.addPoint(*(opposite + height * axis)) for height in ends))


def with_plain_stretches(layout: Layout) -> Layout:
    """With the faces of thin tubes cut beside their holes and ends, so that the rest of them can have long cells."""
    plain = {fillet.face for fillet in _fillets()}
    faces = [face for face in layout.interfaces if gmsh.model.getType(2, face) == "Cylinder" and face not in plain]
    return cut_along(layout, [curve for face in faces for curve in _cuts_of(face)])


def lengthen_cells_on_fillets(cells_per_turn: float, size_at: Callable[[int, np.ndarray], float]) -> None:
    """In the current model. `size_at` gives the least size that all else asks for at some points of a face."""
    by_length: dict[float, list[_Fillet]] = {}
    for fillet in _fillets():
        by_length.setdefault(fillet.length, []).append(fillet)
    # Fillets may share a line, and the two lines of each need the same number of nodes.
    for length, fillets in by_length.items():
        widths = [gmsh.model.occ.getMass(1, each.arcs[0]) / each.cells_across(cells_per_turn) for each in fillets]
        wanted = [size_at(each.face, sample_curve(line, SPACING)) for each in fillets for line in each.lines]
        count = int(np.ceil(length / min(*wanted, MOST_ASPECT * min(widths))))
        if length / count < LEAST_ASPECT * max(widths):
            continue
        for fillet in fillets:
            for line in fillet.lines:
                gmsh.model.mesh.setTransfiniteCurve(line, count + 1, "Bump", AT_ENDS)
            for arc in fillet.arcs:
                gmsh.model.mesh.setTransfiniteCurve(arc, fillet.cells_across(cells_per_turn) + 1)
            gmsh.model.mesh.setTransfiniteSurface(fillet.face)
