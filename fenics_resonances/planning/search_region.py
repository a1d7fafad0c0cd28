"""The window less the neighbourhoods of its critical points, cut into tiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.root_plane import RootPlane
from fenics_resonances.complex_plane.tiles import MARGIN, MARGIN_TOWARDS_CLUSTER, Tile, cover
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.planning.frequency_samples import sample_frequencies
from fenics_resonances.scaled.branches import DuctBranches, branches_of
from fenics_resonances.scaled.chain_continuum import continuum_of
from fenics_resonances.scaled.continuum import Continuum
from fenics_resonances.scaled.counting import highest_order, mode_count
from fenics_resonances.scaled.critical import CHAIN, CUT_OFF, LATTICE, CriticalPoint
from fenics_resonances.scaled.diffraction import SAME, thresholds
from fenics_resonances.scaled.waves import Waves

# The modes of about so many azimuthal orders are counted, and stand for those between.
MOST_ORDERS_COUNTED = 50
# A count of modes is taken to be at least this, so that one can divide by it.
LEAST_COUNT = 1e-9
# A threshold's own plane reaches at most this share of its frequency.
MOST_ROUND_THRESHOLD = 0.08
# And this share of the way to the next singularity, which keeps that outside the circle round its square.
SHARE_OF_CLEARANCE = 0.25
# It holds about so many modes at most, each of which appears there on both sheets.
MODES_ROUND_THRESHOLD = 2


def _without(boxes: list[FrequencyBox], point: CriticalPoint) -> list[FrequencyBox]:
    """What is left of some boxes outside a point's neighbourhood."""
    parts = []
    for box in boxes:
        parts += box.without(point.neighbourhood)
    return parts


@dataclass(frozen=True)
class SearchRegion:
    """Where resonances are sought, in scaled frequency, and in which sectors.

    Attributes:
        largest_tile: A bound on the tiles' radius.
        given_orders: The azimuthal orders to which the user has restricted the search.
        given_parities: The parities to which the user has restricted it, as in `Settings`.
        branch: The side of the `cut_offs` to which the region is limited, or None.
    """

    waves: Waves
    critical_points: list[CriticalPoint]
    largest_tile: float
    given_orders: tuple[int, ...] | None = None
    given_parities: tuple[str, ...] | None = None
    branch: int | None = None

    @cached_property
    def left_out(self) -> list[CriticalPoint]:
        """The critical points too near the window to search round; a neighbourhood may halve to spare it."""
        boxes = self.waves.structure.window.boxes()
        found = []
        for point in self.critical_points:
            core = point.neighbourhood.grown(-point.half_side / 2)
            if any(box.meets(core) for box in boxes):
                found.append(point)
        return found

    @cached_property
    def _all_boxes(self) -> list[FrequencyBox]:
        """The boxes on all branches."""
        boxes = self.waves.structure.window.boxes()
        for point in self.left_out:
            boxes = _without(boxes, point)
        return boxes

    @cached_property
    def _branching(self) -> DuctBranches:
        """At a duct's cut-offs or a lattice's thresholds, in or near the window."""
        found = sorted(point.frequency.real for point in self.critical_points if point.kind == CUT_OFF)
        return branches_of(self.waves.structure, found)

    @cached_property
    def _branches_in_window(self) -> list[int]:
        return [branch for branch in self._branching.numbers if self._branching.parts(self._all_boxes, branch)]

    @property
    def cut_offs(self) -> Sequence[float]:
        """Those of `_branching`, if parts of the window lie on different branches."""
        return self._branching.cut_offs if len(self._branches_in_window) > 1 else []

    @cached_property
    def branches(self) -> list["SearchRegion"]:
        """The part for each `Sector.branch`."""
        if not self.cut_offs:
            return [self]
        return [replace(self, branch=branch) for branch in self._branches_in_window]

    @cached_property
    def continuum(self) -> Continuum:
        """The continuous spectrum of any layers or chain. It keeps what it has found for all the plans of a run."""
        branch = 0 if self.branch is None else self.branch
        return continuum_of(self.waves, self.critical_points, self.cut_offs, branch)

    def _on_branch(self, boxes: list[FrequencyBox]) -> list[FrequencyBox]:
        """The parts of some boxes that lie on this region's branch."""
        if self.branch is None:
            return boxes
        return self._branching.parts(boxes, self.branch)

    @cached_property
    def boxes(self) -> list[FrequencyBox]:
        """The boxes that make up the region."""
        return self._on_branch(self._all_boxes)

    @property
    def nearest_cut_off(self) -> float:
        """The relative distance of the layers' own nearest resonance, which an error mustn't move into the region."""
        nearest = np.inf
        for point in self.critical_points:
            if point.material in ("layers", CHAIN):
                nearest = min(nearest, point.half_side / abs(point.frequency))
        return nearest

    @cached_property
    def _thresholds(self) -> list[CriticalPoint]:
        """Those of a lattice."""
        return [point for point in self.critical_points if point.material == LATTICE]

    @property
    def nearest_threshold(self) -> float:
        """The relative distance up to which the search comes to one."""
        return min((point.half_side / abs(point.frequency) for point in self._thresholds), default=np.inf)

    @cached_property
    def root_planes(self) -> list[RootPlane]:
        """One round each threshold, which keeps clear of the other singularities and holds few modes."""
        planes = []
        for point in self._thresholds:
            center = point.frequency
            furthest = MOST_ROUND_THRESHOLD * abs(center)
            nearby = thresholds(self.waves.structure, FrequencyBox.around(center, furthest / SHARE_OF_CLEARANCE))
            others = np.array([0, *nearby, *(other.frequency for other in self.critical_points)])
            gaps = abs(others - center)
            distance = min(furthest, SHARE_OF_CLEARANCE * gaps[gaps > SAME * abs(center)].min())
            count = mode_count(self.waves, FrequencyBox.around(center, distance)) / self.waves.structure.frame.copies
            planes.append(RootPlane.holding(center, distance * min(MODES_ROUND_THRESHOLD / max(count, LEAST_COUNT), 1)))
        return planes

    @property
    def _round_cut_offs(self) -> list[FrequencyBox]:
        """The tiny neighbourhoods of the cut-offs that are left out."""
        return [point.neighbourhood for point in self.left_out if point.kind == CUT_OFF]

    def _boxes_with_cut_offs(self) -> list[FrequencyBox]:
        """Boxes that keep the cut-offs' neighbourhoods, and reach no higher than they must."""
        window = self.waves.structure.window
        least_height = min(hole.height for hole in self._round_cut_offs)
        top = window.box.top + least_height / 2
        boxes = [replace(box, top=min(box.top, top)) for box in window.boxes()]
        for point in self.left_out:
            if point.kind != CUT_OFF:
                boxes = _without(boxes, point)
        return self._on_branch(boxes)

    def _room_to_extend(self, order: int) -> float:
        """The window's `extension`, as far as the next mode or critical point allows.

        Where modes lie close together, those in the window and its margins show the error well enough.
        """
        window = self.waves.structure.window
        count = mode_count(self.waves, window.box, order) / self.waves.structure.frame.copies
        spacing = window.box.width / max(count, LEAST_COUNT)
        nearest = np.inf
        for point in self.critical_points:
            offset = window.box.nearest(point.frequency) - point.frequency
            nearest = min(nearest, abs(offset))
        # The tiles' own margins go part of that way.
        before_cluster = MARGIN_TOWARDS_CLUSTER * nearest - MARGIN * window.box.radius
        return min(window.extension, spacing, before_cluster)

    def _extended_boxes(self, order: int) -> list[FrequencyBox]:
        """The boxes that the tiles cover, which reach beyond the window at the sides and below if there is room."""
        if self._round_cut_offs:
            return self._boxes_with_cut_offs()
        room = self._room_to_extend(order)
        if self.left_out or self.cut_offs or room <= 0:
            return self.boxes
        boxes = [replace(box, bottom=box.bottom - room) for box in self.boxes]
        boxes[0] = replace(boxes[0], left=boxes[0].left - room)
        boxes[-1] = replace(boxes[-1], right=boxes[-1].right + room)
        return boxes

    def cover(self, crowding: float = 1.0, largest: float = np.inf, order: int = 0) -> list[Tile]:
        """Tiles that each hold few modes of one sector.

        Args:
            crowding: They would even if there were this multiple of the expected modes.
            largest: A bound on their radius.
            order: The sector's azimuthal order.
        """
        clusters = [point.frequency for point in self.critical_points]
        limit = self.waves.structure.window.surroundings
        share = crowding / self.waves.structure.frame.copies
        boxes = self._extended_boxes(order)

        def count(box: FrequencyBox) -> float:
            return share * mode_count(self.waves, box, order)

        return cover(boxes, limit, clusters, count, largest, self._round_cut_offs)

    @cached_property
    def tiles(self) -> list[Tile]:
        """The tiles of the order 0."""
        return self.cover(largest=self.largest_tile)

    @cached_property
    def orders(self) -> Sequence[int]:
        """The azimuthal orders that can have a resonance here. Without an axis, all modes count as of order 0."""
        return self.symmetry.orders(self._wanted_orders)

    def _wanted_orders(self) -> Sequence[int]:
        if self.given_orders:
            return self.given_orders
        bounds = [highest_order(self.waves, box) for box in self._all_boxes]
        return range(1 + max(bounds, default=0))

    @property
    def symmetry(self) -> Symmetry:
        return Symmetry.of(self.waves.structure.frame)

    @cached_property
    def parities(self) -> list[tuple[int, ...]]:
        """The frame's parities that are asked for."""
        return self.symmetry.parities(self.given_parities)

    @property
    def reach(self) -> float:
        """The least distance from the window to the end of the searched zones, as a share of the frequency."""
        extension = self.boxes[0].left - self._extended_boxes(0)[0].left
        return min((tile.margin + extension) / abs(tile.box.center) for tile in self.tiles)

    def sectors_of(self, order: int) -> list[Sector]:
        """The sectors of an azimuthal order: one for each parity and branch."""
        sectors = []
        for parities in self.parities:
            for branch in range(len(self.branches)):
                sectors.append(Sector(order, parities=parities, branch=branch))
        return sectors

    @property
    def sector_count(self) -> int:
        return len(self.orders) * len(self.sectors_of(0))

    def place_of(self, sector: Sector) -> tuple[int, int]:
        """A sector's number from 1 on, and how many there are. An order that wasn't foreseen is the last so far."""
        foreseen_before = sum(order < sector.order for order in self.orders)
        unforeseen_before = max(sector.order - self.orders[-1] - 1, 0)
        of_order = self.sectors_of(sector.order)
        before = (foreseen_before + unforeseen_before) * len(of_order)
        number = before + of_order.index(sector) + 1
        return number, max(self.sector_count, before + len(of_order))

    def tiles_of(self, order: int) -> list[Tile]:
        """The tiles in which an order can have a resonance. One that was given, or wasn't foreseen, gets them all."""
        if not order:
            return self.tiles
        tiles = self.cover(largest=self.largest_tile, order=order)
        if self.given_orders or order not in self.orders or self.waves.has_plasmons:
            return tiles
        possible = [tile for tile in tiles if order <= highest_order(self.waves, tile.box)]
        return possible if possible else tiles[-1:]

    @property
    def expected_modes(self) -> float:
        """The number of modes in the whole window. Each order but 0 has a cosine's and a sine's."""
        boxes = self.waves.structure.window.boxes()
        step = 1 + len(self.orders) // MOST_ORDERS_COUNTED
        sampled = self.orders[::step]
        counts = []
        for order in sampled:
            copies = 2 if order else 1
            for box in boxes:
                counts.append(copies * mode_count(self.waves, box, order))
        return sum(counts) * len(self.orders) / len(sampled)

    @cached_property
    def frequencies(self) -> np.ndarray:
        """Samples of the region, which include its extremes. If it is empty, they are the window's."""
        if not self.boxes:
            return sample_frequencies([self.waves.structure.window.box], [], [])
        return sample_frequencies(self.boxes, self.critical_points, self.left_out)

    def holds(self, omega: np.ndarray, slack: np.ndarray | float = 0.0) -> np.ndarray:
        """Which frequencies are in the window, up to `slack` above it, and in no neighbourhood that is left out."""
        inside = self.waves.structure.window.holds(omega, slack)
        for point in self.left_out:
            inside &= ~point.neighbourhood.contains(omega)
        if self.branch is None:
            return inside
        return inside & (self._branching.at(omega) == self.branch)
