"""Plane outlines with straight sides and rounded corners."""

from itertools import permutations

import numpy as np

from .occ import Occ

# As shares of an outline's size. OpenCASCADE merges points that are closer than the second.
TOUCHING, SHORTEST_SIDE = 1e-9, 1e-7
# In radians. An outline runs straight on through a vertex at which it turns by less.
LEAST_TURN = 1e-6


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _first_contact(loops: list[np.ndarray]) -> np.ndarray | None:
    """A vertex of a side that crosses or touches another, in loops of size one."""
    start = np.concatenate(loops)
    firsts = np.cumsum([0, *map(len, loops)])
    following = np.concatenate([np.roll(np.arange(first, last), -1) for first, last in zip(firsts, firsts[1:])])
    side = start[following] - start
    offset = start[None] - start[:, None]
    begins = _cross(side[:, None], offset)
    ends = _cross(side[:, None], offset + side[None])
    straddles = begins * ends < -1e-24
    touches = _on_sides(start, side, start)[1]
    touches[np.arange(len(start)), np.arange(len(start))] = touches[np.arange(len(start)), following] = False
    meets = (straddles & straddles.T) | touches
    return start[np.argwhere(meets)[0, 0]] if meets.any() else None


def _on_sides(start: np.ndarray, side: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By (side, point): how far along the side the point's foot is, and whether the point lies on it."""
    offset = points[None] - start[:, None]
    along = np.clip((offset * side[:, None]).sum(axis=2) / (side**2).sum(axis=1)[:, None], 0, 1)
    return along, np.linalg.norm(offset - along[..., None] * side[:, None], axis=2) < TOUCHING


def _without_cuts(points: np.ndarray) -> list[list[int]]:
    """The vertex numbers of each loop that is left when the stretches that are walked both ways are taken out."""
    same = (np.linalg.norm(points[:, None] - points, axis=2) < TOUCHING).argmax(axis=1)
    along, on_side = _on_sides(points, np.roll(points, -1, axis=0) - points, points)
    loops: list[list[int]] = []
    path: list[int] = []
    for side in range(len(points)):
        # One bank of a cut may have vertices that the other lacks.
        passed = dict.fromkeys(same[i] for i in np.argsort(along[side]) if on_side[side, i])
        for vertex in list(passed)[:-1]:
            if vertex in path:
                loops.append(path[path.index(vertex) :])
                del path[path.index(vertex) :]
            path.append(vertex)
    return [loop for loop in (*loops, path) if len(loop) > 2]


def signed_area(loop: np.ndarray) -> float:
    """Positive if the loop runs anticlockwise."""
    return float(_cross(loop, np.roll(loop, -1, axis=0)).sum() / 2)


def _encloses(loop: np.ndarray, point: np.ndarray) -> bool:
    rays = (loop - point) @ (1, 1j)
    return bool(abs(np.angle(np.roll(rays, -1) / rays).sum()) > np.pi)


def split_outline(vertices: np.ndarray) -> list[np.ndarray]:
    """The outer loop of a closed outline, and then its holes. GDS joins each hole to the rest by a cut of no width.

    Raises:
        ValueError: If the outline has an empty side, or crosses or touches itself other than along a cut.
    """
    middle = vertices.mean(axis=0)
    size = np.ptp(vertices, axis=0).max() or 1
    points = (vertices - middle) / size
    lengths = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    if lengths.min() < SHORTEST_SIDE:
        first = int(lengths.argmin())
        raise ValueError(f"vertices {first} and {(first + 1) % len(points)} coincide; remove one")
    if (contact := _first_contact([points])) is None:
        return [vertices]
    numbers = sorted(_without_cuts(points), key=lambda loop: -abs(signed_area(points[loop])))
    if len(numbers) > 1 and _first_contact([points[loop] for loop in numbers]) is None:
        outer, *holes = (points[loop] for loop in numbers)
        inside = all(signed_area(hole) * signed_area(outer) < 0 and _encloses(outer, hole[0]) for hole in holes)
        if inside and not any(_encloses(first, second[0]) for first, second in permutations(holes, 2)):
            return [vertices[loop] for loop in numbers]
    raise ValueError(
        f"the polygon crosses or touches itself, at the side from {(contact * size + middle).round(9).tolist()}; list "
        "the vertices in order round the outline, and those of a hole the other way round, after a cut that leads to it"
    )


def turns(vertices: np.ndarray) -> np.ndarray:
    """The angle by which a loop turns left at each vertex. It is exactly zero where that is only rounding."""
    ahead = np.roll(vertices, -1, axis=0) - vertices
    behind = np.roll(ahead, 1, axis=0)
    angles = np.arctan2(_cross(behind, ahead), (behind * ahead).sum(axis=1))
    return np.where(abs(angles) > LEAST_TURN, angles, 0)


def inset_loops(loops: list[np.ndarray], distance: float) -> list[np.ndarray]:
    """An outer loop and its holes, with each side moved into the area between them.

    Raises:
        ValueError: If a side vanishes, or meets another.
    """
    moved = []
    for number, loop in enumerate(loops):
        sides = np.roll(loop, -1, axis=0) - loop
        inwards = np.sign(signed_area(loop)) * (-1 if number else 1)
        after = inwards * sides[:, ::-1] * (-1, 1) / np.linalg.norm(sides, axis=1, keepdims=True)
        before = np.roll(after, 1, axis=0)
        moved.append(loop + distance * (before + after) / (1 + (before * after).sum(axis=1, keepdims=True)))
        kept_shares = ((np.roll(moved[-1], -1, axis=0) - moved[-1]) * sides).sum(axis=1) / (sides**2).sum(axis=1)
        if kept_shares.min() < SHORTEST_SIDE:
            raise ValueError("a side vanishes")
    middle, size = loops[0].mean(axis=0), np.ptp(loops[0], axis=0).max()
    is_inside = all(_encloses(moved[0], hole[0]) for hole in moved[1:])
    if not is_inside or _first_contact([(loop - middle) / size for loop in moved]) is not None:
        raise ValueError("two sides meet")
    return moved


def corner_arcs(vertices: np.ndarray, radii: np.ndarray) -> list[tuple[np.ndarray, np.ndarray | None, np.ndarray]]:
    """For each corner, the start, centre and end of its arc; no centre where it is sharp or straight."""
    ahead = np.roll(vertices, -1, axis=0) - vertices
    length = np.linalg.norm(ahead, axis=1)
    ahead = ahead / length[:, None]
    behind = np.roll(ahead, 1, axis=0)
    turn = turns(vertices)
    cut = radii * np.tan(abs(turn) / 2)
    crowding = ((cut + np.roll(cut, -1)) / length).max()
    if crowding > 1 + 1e-9:
        raise ValueError(f"corner_radius is too large for the sides; use at most {radii.max() / crowding:.6g}")
    start = vertices - cut[:, None] * behind
    end = vertices + cut[:, None] * ahead
    center = start + (radii * np.sign(turn))[:, None] * behind[:, ::-1] * (-1, 1)
    return [(s, c if k else None, e) for s, c, e, k in zip(start, center, end, cut)]


def _add_loop(occ: Occ, vertices: np.ndarray, radii: np.ndarray) -> int:
    tags: dict[int, int] = {}
    arcs = corner_arcs(vertices, radii)
    ends = np.array([p for start, _, end in arcs for p in (start, end)])

    def point(x: np.ndarray) -> int:
        first = int((np.linalg.norm(ends - x, axis=1) < 1e-8).argmax())
        if first not in tags:
            tags[first] = occ.addPoint(*x, 0)
        return tags[first]

    curves = []
    for (start, center, end), (following, _, _) in zip(arcs, arcs[1:] + arcs[:1]):
        if center is not None:
            pivot = occ.addPoint(*center, 0)
            curves.append(occ.addCircleArc(point(start), pivot, point(end)))
            occ.remove([(0, pivot)])
        if point(end) != point(following):
            curves.append(occ.addLine(point(end), point(following)))
    return occ.addCurveLoop(curves)


def add_outline(occ: Occ, loops: list[tuple[np.ndarray, np.ndarray]]) -> int:
    """Add the surface inside the first loop, less the others. Each loop has its vertices and their corners' radii."""
    outer, *holes = ((2, occ.addPlaneSurface([_add_loop(occ, *loop)])) for loop in loops)
    return occ.cut([outer], holes)[0][0][1] if holes else outer[1]
