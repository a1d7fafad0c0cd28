"""A periodic structure round its unit cell, with no shape cut, so that the cell's faces fake no corner and hide no gap.

Far from the cell, its images run out. So only what lies in the cell, or within a given reach of it, is true.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .domains import LayeredBox, Slabs
from .frame import Frame
from .images import beyond_faces, images_of_points, numbered_images
from .layout import Label, Layout, lay_out
from .periods import Periods, cell_corners
from .session import private_model
from .shapes import Shape
from .sizes import GROWTH, WIDEST_GAP, Sizing, all_size_points

# The box has this scaled margin round the images, so that it forms no gap with them.
MARGIN = 2 * WIDEST_GAP


def lay_out_uncut(
    shapes: Sequence[Shape], frame: Frame, slabs: Slabs, reach: float, label: Label | None = None
) -> Layout:
    """Put the images near the cell into the current model, in a box that holds them whole.

    Args:
        shapes: A later one covers all images of an earlier one.
        frame: With the periods. Its mirrors are ignored.
        slabs: What fills the box where there is no shape.
        reach: The scaled distance from the cell within which no image is missing.
        label: As for `lay_out`.
    """
    boxes = [frame.scaled(image.bounding_box()) for _, image in numbered_images(shapes, frame, reach)]
    points = np.concatenate([cell_corners(frame.periods), *boxes])
    extent = np.array([points.min(axis=0), points.max(axis=0)])
    box = LayeredBox.around(extent, MARGIN, slabs, is_meridian=False)
    return lay_out(shapes, replace(frame, mirrors=()), box, label, reach)


def periodic_size_points(size_points: np.ndarray, periods: Periods, largest: float) -> np.ndarray:
    """All images of some rows of x, y, z and a size that ask for less than the `largest` size within the cell."""
    images = images_of_points(size_points, periods).reshape(-1, 4)
    at_face = images[:, 3] + GROWTH * np.maximum(beyond_faces(images, periods), 0)
    return np.unique(images[at_face < largest].round(12), axis=0)


def size_points_of_lattice(
    shapes: Sequence[Shape], frame: Frame, slabs: Slabs, sizing: Sizing, label: Label | None
) -> np.ndarray:
    """What `all_size_points` gives for the endless structure, as far as that bears on the cell.

    Args:
        shapes: As for `lay_out_uncut`.
        frame: With the periods.
        slabs: The layers.
        sizing: Its own size points may lie in any cell of the lattice.
        label: As for `lay_out`.
    """
    with private_model():
        layout = lay_out_uncut(shapes, frame, slabs, WIDEST_GAP, label)
        found = all_size_points(layout, replace(sizing, size_points=np.empty((0, 4))))
    # A gap that crosses a face may have been measured on its far side.
    found = found[beyond_faces(found, frame.periods) < WIDEST_GAP]
    return periodic_size_points(np.concatenate([sizing.size_points, found]), frame.periods, max(sizing.regions))
