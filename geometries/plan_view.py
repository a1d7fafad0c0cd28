"""An upright structure as a plan view and a list of heights. That is how lithography makes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .domains import AIR, LayeredBox, Slabs
from .frame import Frame
from .layout import lay_out, merged_region, sections
from .session import private_model
from .shapes import Shape, Upright
from .sizes import Sizing
from .unit_cell import UnitCell

# Scaled heights that differ by less than this are one. OpenCASCADE would join them too.
SAME_HEIGHT = 1e-7
# In free space the columns fill a box, whose faces are then joined to the sphere along its radii. Those mustn't graze
# a face, so the box is at least so thick, and its corners end at this share of the radius.
LEAST_HALF_SIDE = 0.25
INSIDE_SPHERE = 0.95
MARGINS_IN_BALL = (0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1)
# There, columns pay only with a plate or a level gap that is thinner than this share of the radius.
THIN = 0.25


def upright_shapes(shapes: Sequence[Shape], frame: Frame) -> list[Upright] | None:
    """In the mesh's dimension, with scaled bounds. None unless all the shapes are upright, and any periods level."""
    if any(period[-1] for period in frame.periods):
        return None
    uprights = [each.upright() for each in (sections(shapes, frame) if frame.meridian else shapes)]
    level = 0 if frame.meridian else frame.center[-1]
    scaled = [each._replace(bounds=np.subtract(each.bounds, level) / frame.length) for each in uprights if each]
    return scaled if len(scaled) == len(shapes) else None


def has_thin_level(uprights: Sequence[Upright]) -> bool:
    """Whether there is a sheet, a thin plate or a narrow level gap."""
    steps = np.diff(np.unique([each.bounds for each in uprights]))
    has_sheets = any(each.bounds[0] == each.bounds[1] for each in uprights)
    return has_sheets or steps[steps > SAME_HEIGHT].min() < THIN


def _box_of_air(extent: np.ndarray, margin: float) -> LayeredBox:
    lower = np.minimum(extent[0], -LEAST_HALF_SIDE) - margin
    upper = np.maximum(extent[1], LEAST_HALF_SIDE) + margin
    return LayeredBox(tuple(lower.tolist()), tuple(upper.tolist()), margin, Slabs((), (AIR,)))


def radius_round_box(extent: np.ndarray, margin: float = MARGINS_IN_BALL[-1]) -> float:
    """That of the least ball with room for a box round shapes, whose corners are the rows of `extent`."""
    box = _box_of_air(extent, margin)
    return float(np.linalg.norm(np.maximum(np.negative(box.lower), box.upper))) / INSIDE_SPHERE


def box_in_ball(extent: np.ndarray, radius: float) -> LayeredBox | None:
    """The largest box of air round shapes in free space. None if none fits."""
    margins = [margin for margin in MARGINS_IN_BALL if radius_round_box(extent, margin) <= radius]
    return _box_of_air(extent, margins[0]) if margins else None


@dataclass(frozen=True)
class PlanView:
    """Lengths are scaled. The regions of its own mesh are numbers of `profiles`.

    Attributes:
        uprights: The shapes.
        whole: The frame of the structure.
        domain: Its box.
        merged: As in `Survey`.
        profiles: Each is the region between each two heights, over some part of the plan.
        sheets: For each of those, the region of the wall of no thickness at each height, or `AIR`.
    """

    uprights: list[Upright]
    whole: Frame
    domain: LayeredBox
    merged: Sequence[int]
    profiles: list[tuple[int, ...]] = field(default_factory=list)
    sheets: list[tuple[int, ...]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.profile_under([AIR])
        with private_model():
            lay_out(self.shapes, replace(self.frame, mirrors=()), self.box, self.profile_under)

    @property
    def shapes(self) -> list[Shape]:
        return [each.plan for each in self.uprights]

    @property
    def frame(self) -> Frame:
        whole, last = self.whole, self.whole.mesh_dimension - 1
        center = (0.0,) if whole.meridian else whole.center[:-1]
        mirrors = tuple(each for each in whole.mirrors if each.axis < last)
        periods = tuple(period[:-1] for period in whole.periods)
        return Frame(center, whole.length, mirrors=mirrors, periods=periods)

    @property
    def box(self) -> LayeredBox:
        lower, upper, air = self.domain.lower[:-1], self.domain.upper[:-1], Slabs((), (AIR,))
        if self.whole.periods:
            return UnitCell(lower, upper, self.domain.margin, air, periods=self.frame.periods)
        return LayeredBox(lower, upper, self.domain.margin, air)

    @property
    def shape_bounds(self) -> np.ndarray:
        return np.unique([each.bounds for each in self.uprights])

    @cached_property
    def heights(self) -> np.ndarray:
        """Those of all level faces, from the mesh's bottom to its top."""
        is_halved = self.whole.mesh_dimension - 1 in self.whole.halved_axes
        bottom = 0.0 if is_halved else self.domain.lower[-1]
        found = [bottom, self.domain.upper[-1]]
        for height in (*self.domain.slabs.planes, *self.shape_bounds):
            if height > bottom and abs(np.subtract(found, height)).min() > SAME_HEIGHT:
                found.append(height)
        return np.sort(found)

    def profile_under(self, covers: Sequence[int]) -> int:
        """The number of that where these regions of the plan's shapes overlap. It is added if it is new."""
        middles = (self.heights[1:] + self.heights[:-1]) / 2
        slabs = self.domain.slabs.region_at(middles[:, None])
        tops, sheets = slabs.copy(), np.full(len(self.heights), AIR)
        for region in covers[1:]:
            bottom, top = self.uprights[region - 1].bounds
            tops[(bottom < middles) & (middles < top)] = region
            is_reached = (bottom - SAME_HEIGHT <= self.heights) & (self.heights <= top + SAME_HEIGHT)
            sheets[is_reached] = region if bottom == top else AIR
        profile = tuple(merged_region(self.merged, pair) for pair in zip(slabs.tolist(), tops.tolist()))
        if (column := (profile, tuple(sheets.tolist()))) not in zip(self.profiles, self.sheets):
            self.profiles.append(column[0])
            self.sheets.append(column[1])
        return list(zip(self.profiles, self.sheets)).index(column)

    def sizing(self, whole: Sizing) -> Sizing:
        """Each part of the plan gets the least size of all that lies over it."""

        def least(profile: tuple[int, ...]) -> float:
            of_faces = [whole.interfaces.get(frozenset(pair), np.inf) for pair in zip(profile, profile[1:])]
            return min([*(whole.regions[region] for region in profile), *of_faces])

        sizes = [least(profile) for profile in self.profiles]
        # Upright faces between two shapes are no finer than the finer one, or than those towards the surroundings.
        of_sides = [
            min(whole.interfaces.get(frozenset(pair), np.inf) for pair in zip(self.profiles[0], each))
            for each in self.profiles
        ]
        sides = {
            frozenset([0, number]): size for number, size in enumerate(of_sides) if size < min(sizes[0], sizes[number])
        }
        # A corner that is cut afterwards needs no fine column through all the layers.
        is_cut = (whole.size_points[:, None, :3] == whole.corners[:, :3]).all(axis=2).any(axis=1)
        size_points = whole.size_points[~is_cut]
        size_points[:, self.whole.mesh_dimension - 1] = 0
        return Sizing(sizes, whole.cells_per_turn, sides, size_points, whole.gaps)
