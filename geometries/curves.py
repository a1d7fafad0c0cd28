"""The lines, arcs and smooth curves that a layout's polygon stands for. Lengths are in steps of the layout's grid."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from .occ import Occ

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

# A curve turns by less than this at each vertex, as a circle of 24 sides does. Coarser ones keep their corners.
MOST_TURN = np.radians(15.5)
# Rounding to the grid moves a vertex by up to √½ steps, and the ends of an arc as well.
OFF_GRID, OFF_CURVE = 0.71, 1.5
# Turns are measured between chords of at least this length, which that rounding can't tilt much.
SHORTEST_CHORD = 12
# A side is straight if it is this many times longer than a neighbour. A curve has at least so many sides.
LONG_SIDE, FEWEST_SIDES = 4.0, 5
SPLINE_DEGREE = 5
# A knot this near to an end would double the control point there, which hides the tangent.
SAME_KNOT = 1e-3
# Rounding gives each of two coordinates the variance 1/12. A smoothing spline may miss the vertices by a little more.
MEAN_SQUARE_MISS = 0.2


@dataclass(frozen=True)
class Circle:
    center: np.ndarray
    radius: float


@dataclass(frozen=True)
class Stretch:
    """A line between two `points`, an arc through three, or a spline with those control points and `knots`."""

    points: np.ndarray
    knots: np.ndarray | None = None


@dataclass(frozen=True)
class Loop:
    """A closed outline.

    Attributes:
        vertices: The polygon's.
        course: What they stand for.
        bulge: How far that lies from the polygon's sides.
    """

    vertices: np.ndarray
    course: Circle | list[Stretch]
    bulge: float


def _fitted_circle(points: np.ndarray) -> Circle:
    """By least squares in |x - c|² - r²."""
    offsets = points - (middle := points.mean(axis=0))
    *center, rest = np.linalg.lstsq(np.column_stack([2 * offsets, np.ones(len(points))]), (offsets**2).sum(axis=1))[0]
    return Circle(middle + center, float(np.sqrt(rest + np.dot(center, center))))


def _miss(circle: Circle, points: np.ndarray) -> float:
    return float(abs(np.linalg.norm(points - circle.center, axis=1) - circle.radius).max())


def _lengths(path: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(path, axis=0), axis=1)


def _follows_circle(path: np.ndarray, circle: Circle) -> bool:
    return _miss(circle, path) < OFF_CURVE and _lengths(path).max() < MOST_TURN * circle.radius + OFF_CURVE


def _whole_circle(vertices: np.ndarray) -> Circle | None:
    """With its centre and its radius on the grid, or on half steps, if the vertices allow that."""
    fitted = _fitted_circle(vertices)
    if len(vertices) < 2 * np.pi / MOST_TURN or not _follows_circle(np.vstack([vertices, vertices[:1]]), fitted):
        return None
    for step in (1, 0.5):
        center = (fitted.center / step).round() * step
        for radius in (round(fitted.radius / step) * step, fitted.radius):
            if _miss(Circle(center, radius), vertices) <= OFF_GRID:
                return Circle(center, radius)
    return fitted


def _breaks(vertices: np.ndarray) -> np.ndarray:
    """The numbers of the vertices at corners and at the ends of straight sides."""
    count, thrice = len(vertices), np.tile(vertices, (3, 1))
    along = np.append(0, np.cumsum(_lengths(thrice)))
    own = along[count : 2 * count]
    reach = min(SHORTEST_CHORD, own[0] / 3)
    ahead = (thrice[np.searchsorted(along, own + reach)] - vertices) @ (1, 1j)
    behind = (vertices - thrice[np.searchsorted(along, own - reach, side="right") - 1]) @ (1, 1j)
    is_corner = abs(np.angle(ahead / behind)) > MOST_TURN + OFF_GRID * (1 / abs(ahead) + 1 / abs(behind))
    sides = _lengths(thrice[: count + 1])
    is_straight = sides > LONG_SIDE * np.maximum(np.minimum(np.roll(sides, 1), np.roll(sides, -1)), SHORTEST_CHORD)
    return np.flatnonzero(is_corner | is_straight | np.roll(is_straight, 1))


def _as_stretch(spline: "BSpline", first: float, last: float) -> Stretch:
    """Its part between two parameters, with the knots that make it begin and end at control points."""
    from scipy.interpolate import make_lsq_spline

    is_between = (first + SAME_KNOT < spline.t) & (spline.t < last - SAME_KNOT)
    breaks = np.unique([first, *spline.t[is_between], last])
    knots = np.pad(breaks, SPLINE_DEGREE, mode="edge")
    samples = np.unique([np.linspace(*ends, 2 * SPLINE_DEGREE) for ends in pairwise(breaks)])
    return Stretch(make_lsq_spline(samples, spline(samples), knots, SPLINE_DEGREE).c, knots)


def _smoothed(path: np.ndarray, is_closed: bool) -> tuple[list[Stretch], float] | None:
    """A smoothing spline and its bulge; None if it misses a vertex or swings out between two."""
    from scipy.interpolate import BSpline, splprep

    weights = np.ones(len(path))
    weights[[0, -1]] = 1 if is_closed else len(path)
    options = {"k": SPLINE_DEGREE, "s": MEAN_SQUARE_MISS * len(path), "per": is_closed, "full_output": True}
    ((knots, coefficients, _), places), *_ = splprep(path.T.astype(float), weights, **options)
    spline, sides = BSpline(knots, np.transpose(coefficients), SPLINE_DEGREE), _lengths(path)
    misses = np.linalg.norm(spline(places) - path, axis=1)
    bulges = np.linalg.norm(spline((places[1:] + places[:-1]) / 2) - (path[1:] + path[:-1]) / 2, axis=1)
    # An arc that turns by θ over a side lies θ/8 of that side's length from it.
    if misses.max() > OFF_CURVE or (bulges > OFF_CURVE + sides * MOST_TURN / 4).any():
        return None
    ends = [(0.0, 0.5), (0.5, 1.0)] if is_closed else [(0.0, 1.0)]
    stretches = [_as_stretch(spline, *each) for each in ends]
    if not is_closed:
        stretches[0].points[[0, -1]] = path[[0, -1]]
    return stretches, float(bulges.max())


def _arc(path: np.ndarray) -> tuple[list[Stretch], float] | None:
    circle = _fitted_circle(path)
    if not _follows_circle(path, circle):
        return None
    outwards = path[len(path) // 2] - circle.center
    middle = circle.center + circle.radius * outwards / np.linalg.norm(outwards)
    return [Stretch(np.array([path[0], middle, path[-1]]))], _lengths(path).max() ** 2 / (8 * circle.radius)


def _course(path: np.ndarray) -> tuple[list[Stretch], float]:
    """From one break to the next, with its bulge."""
    is_closed, chord = bool((path[0] == path[-1]).all()), (path[-1] - path[0]) @ (1, 1j)
    if not is_closed and abs(((path - path[0]) @ (1, 1j) / chord).imag).max() * abs(chord) < OFF_CURVE:
        return [Stretch(path[[0, -1]])], 0.0
    curve = None
    if len(path) > FEWEST_SIDES and is_closed:
        # A loop with one corner, such as a drop, is drawn in two halves.
        halves = [_course(half) for half in (path[: len(path) // 2 + 1], path[len(path) // 2 :])]
        curve = halves[0][0] + halves[1][0], max(halves[0][1], halves[1][1])
    elif len(path) > FEWEST_SIDES:
        curve = _arc(path) or _smoothed(path, is_closed=False)
    return curve or ([Stretch(np.array(ends)) for ends in pairwise(path)], 0.0)


def recognised(vertices: np.ndarray) -> Loop:
    """For whole numbers by (vertex, coordinate), of which the last isn't the first again."""
    if circle := _whole_circle(vertices):
        return Loop(vertices, circle, _lengths(vertices).max() ** 2 / (8 * circle.radius))
    breaks = _breaks(vertices).tolist()
    if not breaks and (smooth := _smoothed(np.vstack([vertices, vertices[:1]]), is_closed=True)):
        return Loop(vertices, *smooth)
    breaks, twice = breaks or [0], np.tile(vertices, (2, 1))
    courses = [_course(twice[first : last + 1]) for first, last in pairwise([*breaks, breaks[0] + len(vertices)])]
    return Loop(vertices, [each for stretches, _ in courses for each in stretches], max(bulge for _, bulge in courses))


def add_loop(occ: Occ, loop: Loop, step: float, origin: np.ndarray) -> int:
    """Add the surface inside it. In the model, the grid has this step and this origin."""
    if isinstance(loop.course, Circle):
        radius = step * loop.course.radius
        return occ.addDisk(*(origin + step * loop.course.center), 0, radius, radius)
    joints = [occ.addPoint(*(origin + step * stretch.points[0]), 0) for stretch in loop.course]
    curves = []
    for stretch, start, end in zip(loop.course, joints, [*joints[1:], joints[0]]):
        inner = [occ.addPoint(*(origin + step * point), 0) for point in stretch.points[1:-1]]
        if stretch.knots is not None:
            knots, counts = np.unique(stretch.knots, return_counts=True)
            curves.append(occ.addBSpline([start, *inner, end], -1, SPLINE_DEGREE, [], knots, counts))
        else:
            curves.append(occ.addCircleArc(start, *inner, end, center=False) if inner else occ.addLine(start, end))
        occ.remove([(0, tag) for tag in inner])
    return occ.addPlaneSurface([occ.addCurveLoop(curves)])
