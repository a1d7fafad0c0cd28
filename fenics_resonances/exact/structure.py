"""A problem whose variables separate, as a sequence of homogeneous slabs or shells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.errors import InputError
from fenics_resonances.exact.laws import LAWS, Law, weight_of_norm
from fenics_resonances.exact.materials import media_of_bodies
from fenics_resonances.exact.media import Medium
from fenics_resonances.exact.units import Scales, scales_of
from fenics_resonances.exact.window import SearchWindow, scale_window
from fenics_resonances.geometries.shapes import Disk, Shape
from fenics_resonances.geometries.solids import Ball
from fenics_resonances.problem.model import Problem


@dataclass(frozen=True)
class Structure:
    """Slabs in 1D, or concentric shells in 2D and 3D. Scaled coordinates are (x - center)/scales.length.

    Attributes:
        center: In the user's coordinates.
        edges: Scaled and ascending: x from -1 to 1 in 1D, and otherwise radii from 0 to 1.
        media: Medium i lies between the edges i and i + 1. The core of a disk or a ball may be a wall.
        laws: Of each family of waves.
        amplitude: The factor that takes a field from the scaled norm ∫ηu² = 1 to that in the user's lengths and η.
    """

    center: tuple[float, ...]
    edges: tuple[float, ...]
    media: tuple[Medium, ...]
    laws: tuple[Law, ...]
    scales: Scales
    window: SearchWindow
    amplitude: float

    @property
    def dimension(self) -> int:
        return len(self.center)

    def scaled_points(self, points: ArrayLike) -> np.ndarray:
        """A user's points, scaled, with their coordinates along the last axis. In 1D they may be plain numbers."""
        x = np.asarray(points, dtype=float)
        d = self.dimension
        if d == 1 and (x.ndim < 2 or x.shape[-1] != 1):
            x = x[..., None]
        if x.shape[-1:] != (d,) or not np.isfinite(x).all():
            raise InputError(f"points: each needs {d} finite coordinates, along the last axis; the shape is {x.shape}")
        return (x - self.center) / self.scales.length


@dataclass(frozen=True)
class _Layout:
    """Where the bodies lie.

    Attributes:
        center: In the user's coordinates.
        length: The largest distance from there, in the user's unit.
        spans: The least and the largest scaled x or r of each body, by (body, 2).
    """

    center: tuple[float, ...]
    length: float
    spans: np.ndarray


def _layout_of_intervals(bodies: list[Shape]) -> _Layout:
    bounds = np.array([body.bounding_box()[:, 0] for body in bodies])
    center = float(bounds.min() + bounds.max()) / 2
    offsets = bounds - center
    length = float(abs(offsets).max())
    return _Layout((center,), length, offsets / length)


def _layout_of_concentric(bodies: list[Shape]) -> _Layout | None:
    """None unless all are disks or balls round one centre."""
    centers: set[tuple[float, ...]] = set()
    spans = []
    for body in bodies:
        if not isinstance(body, Disk | Ball):
            return None
        centers.add(body.center)
        spans.append((0.0, body.radius))
    if len(centers) != 1:
        return None
    radius = float(np.max(spans))
    return _Layout(centers.pop(), radius, np.array(spans) / radius)


def _layout(problem: Problem) -> _Layout:
    if problem.lattice:
        raise InputError("lattice: exact solutions need a single body; leave it out")
    if problem.layers:
        raise InputError("layers: exact solutions need a uniform background")
    bodies = problem.bodies
    is_line = bool(bodies) and bodies[0].dimension == 1
    layout = _layout_of_intervals(bodies) if is_line else _layout_of_concentric(bodies)
    is_graded = any(problem.material(body.material).graded for body in bodies)
    if layout is None or is_graded:
        raise InputError("shapes: exact solutions need intervals, or concentric disks or balls, of ungraded materials")
    return layout


def _visible_media(edges: np.ndarray, spans: np.ndarray, of_bodies: list[Medium]) -> list[Medium]:
    """The medium between each edge and the next. A later body covers an earlier one."""
    media = [Medium("background")] * (len(edges) - 1)
    for span, medium in zip(spans, of_bodies):
        first, last = np.searchsorted(edges, span)
        for region in range(first, last):
            media[region] = medium
    return media


def _check_walls(media: list[Medium], dimension: int) -> None:
    beyond_core = media if dimension == 1 else media[1:]
    if any(medium.wall for medium in beyond_core):
        raise InputError("shapes: exact solutions allow a wall only as the core of a disk or a ball")


def separate(problem: Problem) -> Structure:
    """The problem's slabs or shells. It raises `InputError` if the variables don't separate."""
    layout = _layout(problem)
    dimension = len(layout.center)
    if problem.window is None:
        raise InputError("window: missing; add a [window] with real and imag, or pass one to solve")
    scales = scales_of(problem, layout.length)
    window = scale_window(problem.window, scales)

    edges = np.unique(layout.spans)
    of_bodies = media_of_bodies(problem, scales, window.box)
    media = _visible_media(edges, layout.spans, of_bodies)
    _check_walls(media, dimension)

    # The user's ∫ηu² is the scaled one times the background's η and the scaled unit of volume.
    background = problem.material(problem.background)
    eta = weight_of_norm(problem.physics, background)
    volume = layout.length**dimension
    return Structure(
        center=layout.center,
        edges=tuple(edges.tolist()),
        media=tuple(media),
        laws=tuple(LAWS[problem.physics]),
        scales=scales,
        window=window,
        amplitude=(eta * volume) ** -0.5,
    )
