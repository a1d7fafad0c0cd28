"""Coordinate planes in which a list of shapes is its own mirror image."""

from collections.abc import Sequence

import numpy as np

from .frame import Frame
from .images import numbered_images
from .shapes import Landmarks, Shape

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


def _image_numbers(
    shapes: Sequence[Shape], materials: Sequence[object], axis: int, position: float, vectors: np.ndarray
) -> list[int] | None:
    """The number of each shape's image in a plane across an axis, up to any sum of the rows of `vectors`; or None."""
    marks = [mark for shape in shapes if (mark := shape.landmarks())]
    middles = np.array([m.points.mean(axis=0) for m in marks])
    slack = SAME_POINT * (max(abs(m.points).max() for m in marks) + max(shape.width for shape in shapes))
    inverse = np.linalg.pinv(vectors)
    images: list[int] = []
    for shape, material, (sizes, points, clip) in zip(shapes, materials, marks):
        reflected = points.copy()
        reflected[:, axis] = 2 * position - points[:, axis]
        if axis == points.shape[1] - 1:
            clip = (2 * position - clip[1], 2 * position - clip[0])
        offsets = middles - reflected.mean(axis=0)
        shifts = np.round(offsets @ inverse) @ vectors
        alike = (
            other
            for other in np.flatnonzero(abs(offsets - shifts).max(axis=1) <= slack).tolist()
            if other not in images
            and (shapes[other].kind, materials[other], marks[other].sizes) == (shape.kind, material, sizes)
            and np.allclose(marks[other].clip, clip + shifts[other, -1:], rtol=0, atol=slack)
            and _same_points(marks[other].points, reflected + shifts[other], slack)
        )
        if (image := next(alike, None)) is None:
            return None
        images.append(image)
    return images


def _candidate_planes(marks: Sequence[Landmarks], axis: int, is_periodic: bool) -> list[float]:
    """Where a mirror across an axis can be. Along a period, it is midway between the first shape and its image."""
    if not is_periodic:
        everywhere = np.concatenate([m.points for m in marks])
        return [float(everywhere[:, axis].mean())]
    middles = [float(m.points[:, axis].mean()) for m in marks if m.sizes == marks[0].sizes]
    return list(dict.fromkeys((middles[0] + middle) / 2 for middle in middles))


def find_mirror(
    shapes: Sequence[Shape], materials: Sequence[object], axis: int, frame: Frame | None = None
) -> tuple[float, list[int]] | None:
    """The coordinate of a mirror plane across an axis, and the number of each shape's image; or None.

    Args:
        shapes: At least one.
        materials: For each shape, anything that is equal where the materials are.
        axis: The coordinate that the mirror reverses.
        frame: If it has periods, the shapes repeat. Each period must lie along the axis or across it.
    """
    marks = [mark for shape in shapes if (mark := shape.landmarks())]
    if len(marks) < len(shapes):
        return None
    dimension = marks[0].points.shape[1]
    frame = frame or Frame((0.0,) * dimension, 1.0)
    vectors = frame.length * np.reshape(frame.periods, (-1, dimension))
    regions, bodies = zip(*numbered_images(shapes, frame))
    owners = np.array(regions) - 1
    for position in _candidate_planes(marks, axis, bool(vectors[:, axis].any())):
        images = _image_numbers(shapes, materials, axis, position, vectors)
        if images and _keeps_order(bodies, [materials[owner] for owner in owners], np.array(images)[owners]):
            return position, images
    return None
