"""A path through the Brillouin zone, by named points or by fractions of the reciprocal vectors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from numbers import Integral

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.images import reduced_vectors
from fenics_resonances.geometries.periods import reciprocal_vectors
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.results.bands import ZonePath

# A name such as "X", a fraction for each vector, or those as text, such as "1/3,1/3".
Corner = str | float | Sequence[float]

CENTRE = "Γ"
# Other names of points, in capitals.
SYNONYMS = {"G": CENTRE, "GAMMA": CENTRE, "S": "M"}
# Cosines, and ratios of lengths, that agree to this are equal. So √3/2 may be given as 0.866.
SAME_SHAPE = 1e-3
# Far more points than a diagram can show.
MOST_POINTS = 100_000


@dataclass(frozen=True)
class _Zone:
    """The named points of the lattices whose vectors have certain angles.

    Attributes:
        cosines: Between each two vectors. Unless all are 0, the vectors must be equally long too.
        points: In fractions of the reciprocal vectors, without the centre.
        circuit: The usual path.
    """

    cosines: tuple[float, ...]
    points: dict[str, tuple[float, ...]]
    circuit: str

    def suits(self, vectors: np.ndarray) -> bool:
        lengths = np.linalg.norm(vectors, axis=1)
        cosines = [first @ second for first, second in combinations(vectors / lengths[:, None], 2)]
        if len(cosines) != len(self.cosines):
            return False
        if any(self.cosines) and np.ptp(lengths) > SAME_SHAPE * lengths.max():
            return False
        return np.allclose(cosines, self.cosines, rtol=0, atol=SAME_SHAPE)


LINE = _Zone((), {"X": (1 / 2,)}, "Γ X")
RECTANGULAR = _Zone((0,), {"X": (1 / 2, 0), "Y": (0, 1 / 2), "M": (1 / 2, 1 / 2)}, "Γ X M Γ")
HEXAGONAL_AT_60 = _Zone((1 / 2,), {"M": (1 / 2, 0), "K": (2 / 3, 1 / 3)}, "Γ M K Γ")
HEXAGONAL_AT_120 = _Zone((-1 / 2,), {"M": (1 / 2, 0), "K": (1 / 3, 1 / 3)}, "Γ M K Γ")
SIMPLE_CUBIC = _Zone(
    (0, 0, 0),
    {"X": (1 / 2, 0, 0), "Y": (0, 1 / 2, 0), "Z": (0, 0, 1 / 2), "M": (1 / 2, 1 / 2, 0), "R": (1 / 2, 1 / 2, 1 / 2)},
    "Γ X M Γ R X",
)
FACE_CENTRED_CUBIC = _Zone(
    (1 / 2, 1 / 2, 1 / 2),
    {
        "X": (1 / 2, 0, 1 / 2),
        "L": (1 / 2, 1 / 2, 1 / 2),
        "W": (1 / 2, 1 / 4, 3 / 4),
        "K": (3 / 8, 3 / 8, 3 / 4),
        "U": (5 / 8, 1 / 4, 5 / 8),
    },
    "X U L Γ X W K",
)
BODY_CENTRED_CUBIC = _Zone(
    (-1 / 3, -1 / 3, -1 / 3),
    {"H": (1 / 2, -1 / 2, 1 / 2), "N": (0, 0, 1 / 2), "P": (1 / 4, 1 / 4, 1 / 4)},
    "Γ H N Γ P H",
)
ZONES = (LINE, RECTANGULAR, HEXAGONAL_AT_60, HEXAGONAL_AT_120, SIMPLE_CUBIC, FACE_CENTRED_CUBIC, BODY_CENTRED_CUBIC)


def named_points(lattice: Lattice) -> tuple[dict[str, np.ndarray], str | None]:
    """A lattice's named points in fractions of its own reciprocal vectors, and its usual path if it has one.

    The names follow the user's vectors if those show the lattice's kind, and otherwise the shortest ones.
    """
    given = np.array(lattice.vectors)
    points = {CENTRE: np.zeros(len(given))}
    for basis in (given, reduced_vectors(given)):
        for zone in ZONES:
            if zone.suits(basis):
                # A fraction is k·a/2π, so it combines as the vectors do.
                multiples = np.round(given @ np.linalg.pinv(basis))
                points |= {name: multiples @ fractions for name, fractions in zone.points.items()}
                return points, zone.circuit
    return points, None


def _numbers(corner: Corner) -> np.ndarray | None:
    """A corner's fractions, or None if it isn't made of numbers."""
    try:
        if isinstance(corner, str):
            return np.array([float(Fraction(word)) for word in corner.strip("()[]").split(",")])
        return np.atleast_1d(np.array(corner, float))
    except (ValueError, TypeError, ArithmeticError):
        return None


def _located(corner: Corner, known: dict[str, np.ndarray]) -> tuple[str, np.ndarray]:
    """A corner's label and its fractions."""
    count = len(known[CENTRE])
    fractions = _numbers(corner)
    if fractions is None and isinstance(corner, str):
        name = SYNONYMS.get(corner.upper(), corner.upper())
        if name not in known:
            example = ",".join(["0.25"] * count)
            raise InputError(
                f"path: this lattice has no point {corner!r}; it has {', '.join(known)}. Give any other in fractions "
                f"of the reciprocal vectors, such as {example}"
            )
        return name, known[name]
    if fractions is None or fractions.shape != (count,) or not np.isfinite(fractions).all():
        raise InputError(f"path: {corner!r} needs one finite fraction for each lattice vector, which makes {count}")
    label = ", ".join(f"{fraction:.3g}" for fraction in fractions)
    return (label if count == 1 else f"({label})"), fractions


def _corners(path: str | Sequence[Corner] | None, circuit: str | None) -> list[Corner]:
    if path is None:
        if circuit is None:
            raise InputError("path: this lattice has no usual one; give its corners in fractions")
        path = circuit
    if isinstance(path, str):
        return list(re.sub(r"\s*,\s*", ",", path).split())
    return list(path) if np.iterable(path) else [path]


def _steps_of_legs(lengths: np.ndarray, steps: int) -> np.ndarray:
    """Each leg gets one step, and each further step goes to the leg whose steps are longest."""
    counts = np.ones(len(lengths), int)
    for _ in range(steps - len(lengths)):
        counts[np.argmax(lengths / counts)] += 1
    return counts


def zone_path(lattice: Lattice, path: str | Sequence[Corner] | None, points: int) -> ZonePath:
    """Bloch vectors that are spread by length along straight legs, with one at each corner.

    Args:
        lattice: In whose reciprocal vectors the fractions are.
        path: The corners, as a list or parted by spaces. None is the lattice's usual path.
        points: How many in all.
    """
    known, circuit = named_points(lattice)
    located = [_located(corner, known) for corner in _corners(path, circuit)]
    if len(located) < 2:
        raise InputError('path: give two or more points, such as "G X"; for one Bloch vector, use solve')
    names = [name for name, _ in located]
    corners = np.array([fractions for _, fractions in located])
    legs = np.diff(corners, axis=0) @ reciprocal_vectors(lattice.vectors)
    lengths = np.linalg.norm(legs, axis=1)
    if not lengths.all():
        raise InputError(f"path: {names[lengths.argmin()]} comes twice in a row; leave one out")
    if not (isinstance(points, Integral) and len(corners) <= points <= MOST_POINTS):
        raise InputError(f"points: give a whole number from {len(corners)}, the path's corners, to {MOST_POINTS:,}")

    at_corners = np.append(0, np.cumsum(_steps_of_legs(lengths, points - 1)))
    ticks = np.append(0, np.cumsum(lengths))
    numbers = np.arange(points)
    fractions = np.column_stack([np.interp(numbers, at_corners, column) for column in corners.T])
    return ZonePath(fractions, np.interp(numbers, at_corners, ticks), ticks, names)
