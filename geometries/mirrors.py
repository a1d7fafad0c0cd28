"""Coordinate planes in which a list of shapes is its own mirror image."""

from collections.abc import Sequence

import numpy as np

from .shapes import Shape

# Points are one if they differ by this share of the structure's size, as numbers that a script has computed do.
SAME_POINT = 1e-12


def _same_points(first: np.ndarray, second: np.ndarray, slack: float) -> bool:
    def all_among(points: np.ndarray, others: np.ndarray) -> bool:
        others = others[others[:, 0].argsort()]
        starts, stops = np.searchsorted(others[:, 0], [points[:, 0] - 2 * slack, points[:, 0] + 2 * slack])
        nearby = (others[start:stop] - point for point, start, stop in zip(points, starts, stops))
        return all((abs(offsets).max(axis=1) <= slack).any() for offsets in nearby)

    return first.shape == second.shape and all_among(first, second) and all_among(second, first)


def _keeps_order(shapes: Sequence[Shape], materials: Sequence[object], images: np.ndarray) -> bool:
    """Whether the images of shapes that may overlap cover each other as those do, where that matters."""
    lows, highs = np.array([shape.bounding_box() for shape in shapes]).swapaxes(0, 1)
    may_overlap = (np.maximum(lows[:, None] - highs, lows - highs[:, None]) < 0).all(axis=2)
    # A shape covers a sheet that it only touches.
    is_sheet = np.array([shape.is_sheet for shape in shapes])
    may_touch = (np.maximum(lows[:, None] - highs, lows - highs[:, None]) <= 0).all(axis=2)
    may_overlap |= may_touch & (is_sheet | is_sheet[:, None])
    swapped = np.argwhere(np.triu(may_overlap & (images[:, None] > images), 1))
    return all(materials[first] == materials[second] for first, second in swapped)


def find_mirror(shapes: Sequence[Shape], materials: Sequence[object], axis: int) -> tuple[float, list[int]] | None:
    """The coordinate of a mirror plane across an axis, and the number of each shape's image; or None."""
    marks = [mark for shape in shapes if (mark := shape.landmarks())]
    if len(marks) < len(shapes):
        return None
    everywhere = np.concatenate([m.points for m in marks])
    middles = np.array([m.points.mean(axis=0) for m in marks])
    position = float(everywhere[:, axis].mean())
    slack = SAME_POINT * (abs(everywhere).max() + max(shape.width for shape in shapes))
    images: list[int] = []
    for shape, material, (sizes, points, clip) in zip(shapes, materials, marks):
        reflected = points.copy()
        reflected[:, axis] = 2 * position - points[:, axis]
        if axis == points.shape[1] - 1:
            clip = (2 * position - clip[1], 2 * position - clip[0])
        alike = (
            other
            for other in np.flatnonzero(abs(middles - reflected.mean(axis=0)).max(axis=1) <= slack).tolist()
            if other not in images
            and (shapes[other].kind, materials[other], marks[other].sizes) == (shape.kind, material, sizes)
            and np.allclose(marks[other].clip, clip, rtol=0, atol=slack)
            and _same_points(marks[other].points, reflected, slack)
        )
        if (image := next(alike, None)) is None:
            return None
        images.append(image)
    return (position, images) if _keeps_order(shapes, materials, np.array(images)) else None
