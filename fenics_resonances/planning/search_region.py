"""The window less the neighbourhoods of its critical points, cut into tiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.tiles import MARGIN, MARGIN_TOWARDS_CLUSTER, Tile, cover
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.scaled.branches import ABOVE_CUT_OFF, BELOW_CUT_OFF, branch_at, parts_on_branch
from fenics_resonances.scaled.continuum import Continuum
from fenics_resonances.scaled.counting import highest_order, mode_count
from fenics_resonances.scaled.critical import CUT_OFF, CriticalPoint
from fenics_resonances.scaled.waves import Waves

SAMPLES_PER_SIDE, MOST_ORDERS_COUNTED = 12, 50
# Under a cut-off the waves grow ever longer, so so many samples crowd towards it.
SAMPLES_UNDER_CUT_OFF = 12


@dataclass(frozen=True)
class SearchRegion:
    """In scaled frequency.

    Attributes:
        largest_tile: A bound on the tiles' radius.
        given_orders: The azimuthal orders to which the user has restricted the search.
        given_parities: The same for the parities, as in `Settings`.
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
        cores = [(point, point.neighbourhood.grown(-point.half_side / 2)) for point in self.critical_points]
        return [point for point, core in cores if any(box.meets(core) for box in boxes)]

    @cached_property
    def _all_boxes(self) -> list[FrequencyBox]:
        boxes = self.waves.structure.window.boxes()
        for point in self.left_out:
            boxes = [part for box in boxes for part in box.without(point.neighbourhood)]
        return boxes

    @cached_property
    def cut_offs(self) -> list[float]:
        """Those of a duct in or near the window, if parts of it lie on both their branches."""
        found = sorted(point.frequency.real for point in self.critical_points if point.kind == CUT_OFF)
        has_both = all(parts_on_branch(found, self._all_boxes, each) for each in (ABOVE_CUT_OFF, BELOW_CUT_OFF))
        return found if has_both else []

    @cached_property
    def branches(self) -> list["SearchRegion"]:
        """The part for each `Sector.branch`."""
        return [replace(self, branch=each) for each in (ABOVE_CUT_OFF, BELOW_CUT_OFF)] if self.cut_offs else [self]

    @cached_property
    def continuum(self) -> Continuum:
        """That of any layers. It keeps what it has found for all the plans of a run."""
        return Continuum(self.waves, self.cut_offs, self.branch or 0)

    def _on_branch(self, boxes: list[FrequencyBox]) -> list[FrequencyBox]:
        """The parts of some boxes that lie on this region's."""
        return boxes if self.branch is None else parts_on_branch(self.cut_offs, boxes, self.branch)

    @cached_property
    def boxes(self) -> list[FrequencyBox]:
        return self._on_branch(self._all_boxes)

    @property
    def nearest_cut_off(self) -> float:
        """The relative distance of the layers' own nearest resonance, which an error mustn't move into the region."""
        of_layers = [point for point in self.critical_points if point.material == "layers"]
        return min((point.half_side / abs(point.frequency) for point in of_layers), default=np.inf)

    @property
    def _round_cut_offs(self) -> list[FrequencyBox]:
        return [point.neighbourhood for point in self.left_out if point.kind == CUT_OFF]

    def _boxes_with_cut_offs(self) -> list[FrequencyBox]:
        """They keep those tiny neighbourhoods, and reach no higher than they must."""
        window = self.waves.structure.window
        top = window.box.top + min(hole.height for hole in self._round_cut_offs) / 2
        boxes = [replace(box, top=min(box.top, top)) for box in window.boxes()]
        for point in self.left_out:
            if point.kind != CUT_OFF:
                boxes = [part for box in boxes for part in box.without(point.neighbourhood)]
        return self._on_branch(boxes)

    def _extended_boxes(self, order: int) -> list[FrequencyBox]:
        """With the window's `extension` at the sides and below, as far as the next mode or critical point allows.

        Where modes lie close together, those in the window and its margins show the error well enough.
        """
        window = self.waves.structure.window
        count = mode_count(self.waves, window.box, order) / self.waves.structure.frame.copies
        distances = [abs(window.box.nearest(point.frequency) - point.frequency) for point in self.critical_points]
        nearest = min(distances, default=np.inf)
        # The tiles' own margins go part of that way.
        before_cluster = MARGIN_TOWARDS_CLUSTER * nearest - MARGIN * window.box.radius
        room = min(window.extension, window.box.width / max(count, 1e-9), before_cluster)
        if self._round_cut_offs:
            return self._boxes_with_cut_offs()
        if self.left_out or self.cut_offs or room <= 0:
            return self.boxes
        boxes = [replace(box, bottom=box.bottom - room) for box in self.boxes]
        boxes[0] = replace(boxes[0], left=boxes[0].left - room)
        boxes[-1] = replace(boxes[-1], right=boxes[-1].right + room)
        return boxes

    def cover(self, crowding: float = 1.0, largest: float = np.inf, order: int = 0) -> list[Tile]:
        """Tiles that would hold few modes of one sector, even if there were `crowding` times as many."""
        clusters = [point.frequency for point in self.critical_points]
        limit = self.waves.structure.window.surroundings
        share = crowding / self.waves.structure.frame.copies
        boxes = self._extended_boxes(order)

        def count(box: FrequencyBox) -> float:
            return share * mode_count(self.waves, box, order)

        return cover(boxes, limit, clusters, count, largest, self._round_cut_offs)

    @cached_property
    def tiles(self) -> list[Tile]:
        return self.cover(largest=self.largest_tile)

    @cached_property
    def orders(self) -> Sequence[int]:
        """The azimuthal orders that can have a resonance here. Without an axis, all modes count as of order 0."""
        return self.symmetry.orders(lambda: self.given_orders or self._possible_orders())

    def _possible_orders(self) -> range:
        bounds = [highest_order(self.waves, box) for box in self._all_boxes]
        return range(1 + max(bounds, default=0))

    @property
    def symmetry(self) -> Symmetry:
        return Symmetry.of(self.waves.structure.frame)

    @cached_property
    def parities(self) -> list[tuple[int, ...]]:
        """Those of the frame that are asked for."""
        frame = self.waves.structure.frame
        wanted = [set(given.split()) for given in self.given_parities or [""]]
        words = {each: set((self.symmetry.parity_name(Sector(parities=each)) or "").split()) for each in frame.parities}
        return [each for each in frame.parities if any(given <= words[each] for given in wanted)]

    @property
    def reach(self) -> float:
        """The least distance from the window to the end of the searched zones, as a share of the frequency."""
        extension = self.boxes[0].left - self._extended_boxes(0)[0].left
        return min((tile.margin + extension) / abs(tile.box.center) for tile in self.tiles)

    def sectors_of(self, order: int) -> list[Sector]:
        return [Sector(order, False, each, branch) for each in self.parities for branch in range(len(self.branches))]

    @property
    def sector_count(self) -> int:
        return len(self.orders) * len(self.sectors_of(0))

    def place_of(self, sector: Sector) -> tuple[int, int]:
        """Its number from 1 on, and how many there are. An order that wasn't foreseen is the last so far."""
        before = sum(order < sector.order for order in self.orders) + max(sector.order - self.orders[-1] - 1, 0)
        own = self.sectors_of(sector.order)
        return before * len(own) + own.index(sector) + 1, max(self.sector_count, (before + 1) * len(own))

    def tiles_of(self, order: int) -> list[Tile]:
        """Those in which an order can have a resonance. One that was given, or wasn't foreseen, gets them all."""
        if not order:
            return self.tiles
        tiles = self.cover(largest=self.largest_tile, order=order)
        if self.given_orders or order not in self.orders or self.waves.sign_changes:
            return tiles
        return [tile for tile in tiles if order <= highest_order(self.waves, tile.box)] or tiles[-1:]

    @property
    def expected_modes(self) -> float:
        """In the whole window."""
        boxes, orders = self.waves.structure.window.boxes(), self.orders
        sampled = orders[:: 1 + len(orders) // MOST_ORDERS_COUNTED]
        counts = [(2 if order else 1) * mode_count(self.waves, box, order) for order in sampled for box in boxes]
        return sum(counts) * len(orders) / len(sampled)

    @cached_property
    def frequencies(self) -> np.ndarray:
        """Samples of the region, which include its extremes: also where it is nearest to each critical point."""
        boxes = self.boxes or [self.waves.structure.window.box]
        samples = [box.boundary(SAMPLES_PER_SIDE) for box in boxes]
        for point in self.critical_points if self.boxes else ():
            nearest = np.array([box.nearest(point.frequency) for box in boxes])
            samples.append(nearest[[abs(nearest - point.frequency).argmin()]])
            if point.kind == CUT_OFF and point in self.left_out:
                depth = max(point.frequency.imag - min(box.bottom for box in boxes), point.half_side)
                samples.append(point.frequency - 1j * np.geomspace(point.half_side, depth, SAMPLES_UNDER_CUT_OFF))
        return np.concatenate(samples)

    def holds(self, omega: np.ndarray, slack: np.ndarray | float = 0.0) -> np.ndarray:
        """Which frequencies are in the window, up to `slack` above it, and in no neighbourhood that is left out."""
        inside = self.waves.structure.window.holds(omega, slack)
        for point in self.left_out:
            inside &= ~point.neighbourhood.contains(omega)
        return inside if self.branch is None else inside & (branch_at(self.cut_offs, omega) == self.branch)
