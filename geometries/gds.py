"""A layer of a GDSII layout as a shape, in 2D or extruded."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, PrivateAttr

from .curves import Circle, Loop, add_loop, recognised
from .extrusions import Extruded
from .frame import Frame
from .gds_file import read_pattern
from .model import InputFile
from .occ import Occ
from .shapes import ALIGNED, Heights, Hull, Landmarks, Shape, Turnable, outline_marks, unit_sphere

# Curves that lie further than so many steps of the grid from the file's polygons get a warning.
SILENT_BULGE = 2


@lru_cache(maxsize=8)
def _areas(
    file: Path, changed: int, cell: str | None, layer: int | tuple[int, int]
) -> tuple[list[list[Loop]], float, float]:
    """The loops of each, the grid's step and the file's unit. They are read again if the time `changed` differs."""
    pattern = read_pattern(file, cell, layer)
    return [[recognised(loop) for loop in area] for area in pattern.areas], pattern.step, pattern.unit


class _Drawing(Shape):
    """In the plane. `metres` is the problem's length unit, if it has one."""

    file: Path
    cell: str | None
    layer: int | tuple[int, int]
    metres: float | None

    def _read(self) -> tuple[list[list[Loop]], float]:
        """The areas, and the grid's step in the problem's unit."""
        changed = self.file.stat().st_mtime_ns if self.file.exists() else 0
        areas, step, unit = _areas(self.file, changed, self.cell, self.layer)
        # The file holds its units as binary fractions, so their ratio is only nearly a round number.
        return areas, float(f"{step / (self.metres or unit):.12g}")

    @property
    def dimension(self) -> int:
        return 2

    @property
    def origin(self) -> np.ndarray:
        return self.bounding_box().mean(axis=0)

    def hull(self) -> Hull:
        areas, step = self._read()
        outlines = [
            loop.course.center + loop.course.radius * unit_sphere(2)
            if isinstance(loop.course, Circle)
            else loop.vertices
            for loop, *_ in areas
        ]
        return step * np.concatenate(outlines), 0.0

    def landmarks(self) -> Landmarks:
        """A circle's are its centre, and eight points on it."""
        areas, step = self._read()
        round_marks = np.vstack([np.zeros(2), unit_sphere(2)[::8]])
        marks = [
            loop.course.center + loop.course.radius * round_marks
            if isinstance(loop.course, Circle)
            else outline_marks(loop.vertices)
            for area in areas
            for loop in area
        ]
        return Landmarks((), step * np.concatenate(marks))

    def rings(self, center: np.ndarray) -> list[tuple[float, float]] | None:
        areas, step = self._read()
        circles = [[loop.course for loop in area if isinstance(loop.course, Circle)] for area in areas]
        if [*map(len, circles)] != [*map(len, areas)]:
            return None
        if any(abs(step * each.center - center).max() > ALIGNED * step * each.radius for each in sum(circles, [])):
            return None
        return [(step * holes[0].radius if holes else 0.0, step * outer.radius) for outer, *holes in circles]

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        areas, step = self._read()
        tags = []
        for area in areas:
            outer, *holes = [(2, add_loop(occ, loop, step / frame.length, frame.scaled((0, 0)))) for loop in area]
            tags += [tag for _, tag in (occ.cut([outer], holes)[0] if holes else [outer])]
        return tags

    def doubts(self) -> list[str]:
        areas, step = self._read()
        bulge = max(loop.bulge for area in areas for loop in area)
        if bulge <= SILENT_BULGE:
            return []
        return [
            f"runs of short sides in {self.file.name} are read as smooth curves through their vertices, which lie up "
            f"to {step * bulge:.2g} from those sides. If their corners are meant, give a polygon or a prism"
        ]


def _layer(given: object) -> int | tuple[int, int]:
    """Layout editors write a layer and its datatype as "1/0"."""
    if isinstance(given, str):
        given = given.split("/")
    entries = given if isinstance(given, list | tuple) else [given]
    numbers = [str(entry).strip() for entry in entries]
    if not 1 <= len(numbers) <= 2 or not all(number.isdecimal() for number in numbers):
        raise ValueError("must be a number, or [layer, datatype]")
    return int(numbers[0]) if len(numbers) == 1 else (int(numbers[0]), int(numbers[1]))


class GdsFile(Turnable):
    """One layer of a cell in a GDSII file. Its lengths are converted from the file's unit to the problem's.

    Attributes:
        layer: Its number, or a pair of that and a datatype.
        cell: By default the file's only top cell.
        bounds: In z, for a solid or, if they are equal, a sheet. Without them it is a plane shape.
    """

    type: Literal["gds"] = "gds"
    file: InputFile
    layer: Annotated[int | tuple[int, int], BeforeValidator(_layer)]
    cell: str | None = None
    bounds: Heights | None = None
    _metres: float | None = PrivateAttr(None)

    def in_unit(self, metres: float | None) -> Shape:
        copy = self.model_copy()
        copy._metres = metres  # noqa: SLF001
        return copy

    @property
    def dimension(self) -> int:
        return 3 if self.bounds else 2

    def _drawing(self) -> _Drawing:
        return _Drawing(file=self.file, cell=self.cell, layer=self.layer, metres=self._metres, material=self.material)

    def body(self) -> Shape:
        drawing = self._drawing()
        return Extruded(plan=drawing, bounds=self.bounds, material=self.material) if self.bounds else drawing

    def doubts(self) -> list[str]:
        return self._drawing().doubts()
