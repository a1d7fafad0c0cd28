"""The areas that one layer of a GDSII file covers, as loops of vertices on the file's grid."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from .model import GeometryError, suggestion
from .outline import signed_area

if TYPE_CHECKING:
    import gdstk

# The records that begin and end every file.
HEADER, END = b"\x00\x06\x00\x02", b"\x00\x04\x04\x00"
# A layer with more polygons, before they are joined, is a whole chip and no resonator.
MOST_POLYGONS = 20_000


@dataclass(frozen=True)
class Pattern:
    """Areas that don't overlap.

    Attributes:
        areas: Each is its outline and then its holes, as whole numbers by (vertex, coordinate).
        step: Of the grid, in metres.
        unit: The file's own, in metres.
    """

    areas: list[list[np.ndarray]]
    step: float
    unit: float


def _library(file: Path) -> "gdstk.Library":
    import gdstk

    try:
        contents = file.read_bytes()
    except OSError as failure:
        raise GeometryError(f"file: can't read {file}: {failure.strerror}") from None
    if not contents.startswith(HEADER):
        raise GeometryError(f"file: {file.name} is not in GDSII; open it in KLayout, and save it as .gds, unzipped")
    damaged = GeometryError(f"file: {file.name} is damaged or cut short; export it again")
    if not contents.rstrip(b"\0").endswith(END.rstrip(b"\0")):
        raise damaged
    try:
        with warnings.catch_warnings(action="ignore"):
            return gdstk.read_gds(file)
    except (OSError, RuntimeError):
        raise damaged from None


def _cell(library: "gdstk.Library", name: str | None) -> "gdstk.Cell":
    # `read_gds` gives no raw cells.
    cells = {cell.name: cast("gdstk.Cell", cell) for cell in library.cells}
    # KLayout and gdsfactory keep their own notes in a top cell of this name.
    tops = [cell.name for cell in library.top_level() if not cell.name.startswith("$$$")]
    if name is None and len(tops) == 1:
        return cells[tops[0]]
    if name is None:
        raise GeometryError(f"cell: the file has {len(tops)} top cells; choose from {', '.join(list(cells)[:20])}")
    if name not in cells:
        raise GeometryError(f"cell: the file has none named {name!r}; {suggestion(name, list(cells)[:20])}")
    return cells[name]


def _census(cell: "gdstk.Cell", known: dict[str, dict | None]) -> dict[tuple[int, int], int]:
    """How many polygons and paths it has for each layer and datatype, with those of its references."""
    if isinstance(cell, str):
        raise GeometryError(f"file: it refers to the cell {cell!r}, and doesn't hold that; export it with its subcells")
    if cell.name in known:
        if (counted := known[cell.name]) is None:
            raise GeometryError(f"file: the cell {cell.name!r} holds itself")
        return counted
    known[cell.name] = None
    own = [(polygon.layer, polygon.datatype) for polygon in cell.polygons]
    own += [pair for path in cell.paths for pair in zip(path.layers, path.datatypes)]
    counts: dict[tuple[int, int], int] = {}
    for pair in own:
        counts[pair] = counts.get(pair, 0) + 1
    for reference in cell.references:
        for pair, count in _census(reference.cell, known).items():
            counts[pair] = counts.get(pair, 0) + count * max(reference.repetition.size, 1)
    known[cell.name] = counts
    return counts


def _layer_and_datatype(cell: "gdstk.Cell", layer: int | tuple[int, int]) -> tuple[int, int]:
    counts = _census(cell, {})
    listing = ", ".join(f"[{number}, {datatype}]" for number, datatype in sorted(counts)) or "none"
    found = [pair for pair in counts if layer in (pair, pair[0])]
    if len(found) != 1:
        trouble = "it has several datatypes" if found else f"the cell {cell.name!r} has nothing on it"
        raise GeometryError(f"layer: {trouble}; give [layer, datatype]. The cell's are: {listing}")
    if counts[found[0]] > MOST_POLYGONS:
        raise GeometryError(
            f"layer: it has {counts[found[0]]:,} polygons, which is too many to mesh; name a cell with one resonator"
        )
    return found[0]


def _loops(vertices: np.ndarray) -> list[np.ndarray]:
    """The outline and the holes of a polygon, without the cuts of no width that lead to those."""
    path: list[tuple[int, int]] = []
    places: dict[tuple[int, int], int] = {}
    loops, joints = [], set()
    for vertex in map(tuple, vertices.tolist()):
        if vertex in places:
            joints.add(vertex)
            loops.append(path[places[vertex] :])
            for passed in loops[-1]:
                del places[passed]
            del path[-len(loops[-1]) :]
        places[vertex] = len(path)
        path.append(vertex)
    kept = [_without_needless_vertices(loop, joints) for loop in (*loops, path) if signed_area(np.array(loop))]
    return sorted((loop for loop in kept if len(loop) > 2), key=lambda loop: -abs(signed_area(loop)))


def _without_needless_vertices(loop: list[tuple[int, int]], joints: set[tuple[int, int]]) -> np.ndarray:
    """Those in a straight side. Where a cut began, that may be a step of the grid away."""
    points = np.array(loop) @ (1, 1j)
    chords = np.roll(points, -1) - np.roll(points, 1)
    offsets = abs(((points - np.roll(points, 1)) * chords.conj()).imag) / abs(chords)
    return np.array(loop)[offsets > [vertex in joints for vertex in loop]]


def read_pattern(file: Path, cell_name: str | None, layer: int | tuple[int, int]) -> Pattern:
    """With the cell's references and arrays in place, and polygons that touch or overlap joined."""
    import gdstk

    library = _library(file)
    cell = _cell(library, cell_name)
    number, datatype = _layer_and_datatype(cell, layer)
    step = library.precision / library.unit
    polygons = cell.get_polygons(include_paths=False, layer=number, datatype=datatype)
    # Taken as polygons, a path whose width is absolute would be magnified with its reference.
    paths = cell.get_paths(layer=number, datatype=datatype)
    joined = gdstk.boolean(polygons + paths, [], "or", precision=step)
    areas = []
    for polygon in joined:
        on_grid = np.divide(polygon.points, step).round()
        if loops := _loops(on_grid):
            areas.append(loops)
    if not areas:
        raise GeometryError("layer: its polygons and paths have no area")
    if any(signed_area(hole) * signed_area(loops[0]) > 0 for loops in areas for hole in loops[1:]):
        raise GeometryError("layer: two of its polygons touch in a point; let them overlap, or move them apart")
    return Pattern(areas, library.precision, library.unit)
