"""How a field of a body of revolution varies round the axis, and what mirror planes do to a field."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from fenics_resonances.geometries.meridian import Meridian


class Kind(Enum):
    """What a quantity does in a mirror: a gradient or E is a polar vector, and a curl an axial one."""

    SCALAR, POLAR, AXIAL = range(3)

    def reflected(self, matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The image of such values by (..., [component,] field)."""
        if self is Kind.SCALAR:
            return values
        handedness = np.linalg.det(matrix) if self is Kind.AXIAL else 1
        return handedness * matrix @ values


@dataclass(frozen=True, order=True)
class Sector:
    """The fields that vary as cos mφ round an axis, or as sin mφ. Without an axis, all fields have the order 0.

    Attributes:
        parities: For each of the frame's mirrors, 1 if the fields are their own images, and -1 if minus those.
        branch: In a window that holds a duct's cut-off, the side of it that is solved; see `scaled.branches`.
    """

    order: int = 0
    is_sine: bool = False
    parities: tuple[int, ...] = ()
    branch: int = 0

    @property
    def degenerate_pair(self) -> list["Sector"]:
        """The cosine's and the sine's of this order, which have the same operator. The order 0 has only the first."""
        cosine = Sector(self.order, False, self.parities)
        return [cosine, Sector(self.order, True, self.parities)] if self.order else [cosine]

    def azimuth_rule(self) -> tuple[np.ndarray, np.ndarray]:
        """Angles and weights for the product of two such fields: cos² and sin² a quarter period on add up to one."""
        angles = np.array([0, np.pi / 2 / self.order] if self.order else [0.0])
        return angles, np.full(len(angles), 2 * np.pi / len(angles))

    def _waves(self, azimuths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """cos mφ and sin mφ, a quarter period later in the sine's sector, and for m = 0 constants. All have norm 1."""
        if not self.order:
            return (np.full(azimuths.shape, (2 * np.pi) ** -0.5),) * 2
        phase = self.order * azimuths - (np.pi / 2 if self.is_sine else 0)
        return np.cos(phase) / np.sqrt(np.pi), np.sin(phase) / np.sqrt(np.pi)

    def turn(self, meridian: Meridian, azimuths: np.ndarray, kind: Kind) -> np.ndarray:
        """Matrices from amplitudes along r, φ and z to Cartesian components, by (..., coordinate, amplitude).

        For a scalar they are 1 by 1.
        """
        cos, sin = self._waves(azimuths)
        if kind is Kind.SCALAR:
            return cos[..., None, None]
        pattern = np.stack([cos, sin, cos] if kind is Kind.POLAR else [sin, -cos, sin], axis=-1)
        return meridian.directions(azimuths).mT * pattern[..., None, :]
