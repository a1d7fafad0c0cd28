"""Plane outlines with straight sides and rounded corners."""

from typing import Any

import numpy as np


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def check_simple(vertices: np.ndarray) -> None:
    """Raise unless the closed outline has no empty side and neither crosses nor touches itself."""
    start = (vertices - vertices.mean(axis=0)) / (np.ptp(vertices, axis=0).max() or 1)
    side = np.roll(start, -1, axis=0) - start
    length = np.linalg.norm(side, axis=1)
    count = len(start)
    if length.min() < 1e-7:
        first = int(length.argmin())
        raise ValueError(f"vertices {first} and {(first + 1) % count} coincide; remove one")
    offset = start[None] - start[:, None]
    begins, ends = _cross(side[:, None], offset), _cross(side[:, None], offset + side[None])
    straddles = begins * ends < -1e-24
    along = np.clip((offset * side[:, None]).sum(axis=2) / length[:, None] ** 2, 0, 1)
    touches = np.linalg.norm(offset - along[..., None] * side[:, None], axis=2) < 1e-9
    own = np.eye(count, dtype=bool)
    meets = (straddles & straddles.T) | (touches & ~own & ~np.roll(own, 1, axis=1))
    if meets.any():
        i, j = np.argwhere(meets)[0]
        raise ValueError(
            f"the polygon crosses or touches itself (the sides from vertices {i} and {j}); "
            "list the vertices in order round the outline"
        )


def corner_arcs(vertices: np.ndarray, radius: float) -> list[tuple[np.ndarray, np.ndarray | None, np.ndarray]]:
    """For each corner, the start, centre and end of its arc; no centre where it is sharp or straight."""
    ahead = np.roll(vertices, -1, axis=0) - vertices
    length = np.linalg.norm(ahead, axis=1)
    ahead = ahead / length[:, None]
    behind = np.roll(ahead, 1, axis=0)
    turn = np.arctan2(_cross(behind, ahead), (behind * ahead).sum(axis=1))
    cut = np.where(abs(turn) > 1e-6, radius * np.tan(abs(turn) / 2), 0)
    crowding = ((cut + np.roll(cut, -1)) / length).max()
    if crowding > 1 + 1e-9:
        raise ValueError(f"corner_radius is too large for the sides; use at most {radius / crowding:.6g}")
    start, end = vertices - cut[:, None] * behind, vertices + cut[:, None] * ahead
    center = start + radius * np.sign(turn)[:, None] * behind[:, ::-1] * (-1, 1)
    return [(s, c if k else None, e) for s, c, e, k in zip(start, center, end, cut)]


def add_outline(occ: Any, vertices: np.ndarray, corner_radius: float) -> int:
    """Add the surface inside an outline to the OpenCASCADE model."""
    tags: dict[int, int] = {}
    arcs = corner_arcs(vertices, corner_radius)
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
    return occ.addPlaneSurface([occ.addCurveLoop(curves)])
