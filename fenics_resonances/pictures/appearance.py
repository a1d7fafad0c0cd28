"""How a scalar field is shown, and how a vector field is: the parts, their symbols, the colours and the arrows."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm

from fenics_resonances.errors import InputError
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.slicing import Painted

PARTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "real": np.real,
    "imag": np.imag,
    "modulus": np.abs,
    "phase": np.angle,
}
# In the notation of Matplotlib's mathtext, which VTK reads too. It takes a plain bar for a border between columns.
NOTATION = {"real": r"\mathrm{Re}\,{}", "imag": r"\mathrm{Im}\,{}", "modulus": r"\vert {}\vert", "phase": r"\arg\,{}"}
ARROW_COLOUR = "#5fd0ff"
# In a gallery |E| is coloured by this power, so that a hot spot leaves the rest visible.
GAMMA = 0.7
# E has no largest value at an edge. It exceeds the full colour in this share of the shapes' picture.
OVEREXPOSED = 1e-2


class ColourScale(NamedTuple):
    """The colours of a field whose modulus is 1 at the full colour.

    Attributes:
        colour_map: Its name in Matplotlib.
        limits: The values at its two ends.
        ink: The colour of lines and words that are drawn over it.
    """

    colour_map: str
    limits: tuple[float, float]
    ink: str


SIGNED = ColourScale("RdBu_r", (-1, 1), ink="black")
MODULUS = ColourScale("inferno", (0, 1), ink="white")
PHASE = ColourScale("twilight", (-np.pi, np.pi), ink="black")


class Appearance(ABC):
    """All that pictures do differently for a scalar and for a vector. A part is a key of `PARTS`.

    Attributes:
        default_part: What is shown if the user names no part.
        has_arrows: Whether arrows show the field's direction in a plane.
        is_continuous: Whether the field has one value on an interface.
        overexposed: The share of the shapes' picture in which the field may exceed the full colour.
        gallery_part: The part that a gallery shows. None is the field at the instant of its peak.
        gallery_ticks: The values that are marked on a gallery's colour bar.
        gallery_note: What the report adds to the words above a gallery.
    """

    default_part: str
    has_arrows: bool
    is_continuous: bool
    overexposed: float
    gallery_part: str | None
    gallery_ticks: tuple[float, ...]
    gallery_note: str

    def chosen_part(self, part: str | None) -> str:
        """The part that a user names, or else the default. It raises `InputError` for one that this field lacks."""
        return part if part else self.default_part

    @abstractmethod
    def notation(self, symbol: str, part: str) -> str:
        """What `shown` gives, in mathtext, for the field of that symbol."""

    @abstractmethod
    def shown(self, values: np.ndarray, part: str) -> np.ndarray:
        """One real number for each point, from complex values by (point, [component])."""

    @abstractmethod
    def colour_scale(self, part: str | None) -> ColourScale:
        """The colours of a part, or for None those of the field at some instant."""

    @abstractmethod
    def point_data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The parts that are exported, by name, from values by (point, [component])."""

    @abstractmethod
    def along(self, axes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Values by (..., component), with any components taken along the unit vectors that are the rows of `axes`."""

    @abstractmethod
    def points_mostly_along(self, direction: np.ndarray, values: np.ndarray) -> bool:
        """Whether over half of Σ|values|², by (..., component), is in the component along a unit vector."""

    @abstractmethod
    def gallery_values(self, field: Painted, turn: complex) -> np.ndarray:
        """What a gallery colours, by (simplex, vertex). The factor `turn` takes the field to its peak."""

    @abstractmethod
    def gallery_colours(self) -> ScalarMappable:
        """The colours of `gallery_values`."""


class ScalarAppearance(Appearance):
    """A pressure, or the one component of light in 1D and 2D. It is shown with its sign."""

    default_part = "real"
    has_arrows = False
    is_continuous = True
    overexposed = 0.0
    gallery_part = None
    gallery_ticks = (-1, 0, 1)
    gallery_note = ""

    def notation(self, symbol: str, part: str) -> str:
        return NOTATION[part].replace("{}", symbol)

    def shown(self, values: np.ndarray, part: str) -> np.ndarray:
        return PARTS[part](values).ravel()

    def colour_scale(self, part: str | None) -> ColourScale:
        if part == "modulus":
            return MODULUS
        return PHASE if part == "phase" else SIGNED

    def point_data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return {name: part(values) for name, part in PARTS.items()}

    def along(self, axes: np.ndarray, values: np.ndarray) -> np.ndarray:
        return values

    def points_mostly_along(self, direction: np.ndarray, values: np.ndarray) -> bool:
        return False

    def gallery_values(self, field: Painted, turn: complex) -> np.ndarray:
        return (turn * field.values[..., 0]).real

    def gallery_colours(self) -> ScalarMappable:
        return ScalarMappable(Normalize(*SIGNED.limits), SIGNED.colour_map)


class VectorAppearance(Appearance):
    """E in 3D. A part is shown as the length of the vector of its components' parts, with arrows."""

    default_part = "modulus"
    has_arrows = True
    is_continuous = False
    overexposed = OVEREXPOSED
    gallery_part = "modulus"
    gallery_ticks = (0, 0.25, 0.5, 1)
    gallery_note = " Arrows show E in the plane, at the instant of its peak."

    def chosen_part(self, part: str | None) -> str:
        if part == "phase":
            raise InputError("part: the components of E have no one phase; choose from real, imag, modulus")
        return super().chosen_part(part)

    def notation(self, symbol: str, part: str) -> str:
        if part != "modulus":
            symbol = NOTATION[part].replace("{}", symbol)
        return NOTATION["modulus"].replace("{}", symbol)

    def shown(self, values: np.ndarray, part: str) -> np.ndarray:
        return np.linalg.norm(PARTS[part](values), axis=1)

    def colour_scale(self, part: str | None) -> ColourScale:
        return MODULUS

    def point_data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return {"real": values.real, "imag": values.imag, "modulus": np.linalg.norm(values, axis=1)}

    def along(self, axes: np.ndarray, values: np.ndarray) -> np.ndarray:
        return values @ axes.T

    def points_mostly_along(self, direction: np.ndarray, values: np.ndarray) -> bool:
        return bool(2 * np.linalg.norm(values @ direction) ** 2 > np.linalg.norm(values) ** 2)

    def gallery_values(self, field: Painted, turn: complex) -> np.ndarray:
        return field.moduli

    def gallery_colours(self) -> ScalarMappable:
        return ScalarMappable(PowerNorm(GAMMA, *MODULUS.limits), MODULUS.colour_map)


def appearance_of(solution: Solution) -> Appearance:
    return VectorAppearance() if solution.structure.physics.is_vector else ScalarAppearance()
