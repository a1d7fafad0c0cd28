"""The part of the complex plane that is searched."""

from typing import Self

from pydantic import field_validator, model_validator

from fenics_resonances.geometries.model import Model, Number, Positive
from fenics_resonances.problem.units import FrequencyUnit

# Each octave towards ω = 0 costs tiles and poles of the DtN map, so a window spans at most this ratio.
LOWEST_SHARE = 1e-4


class Window(Model):
    """Bounds on the complex frequency, with the time factor exp(-iωt).

    Give `real` or `wavelength` (in the problem's length unit), and `imag` or `min_q`.
    Frequencies, those of the results too, are in `unit`.
    """

    real: tuple[Number, Number] | None = None
    imag: tuple[Number, Number] | None = None
    wavelength: tuple[Positive, Positive] | None = None
    min_q: Positive | None = None
    unit: FrequencyUnit | None = None

    @field_validator("real", "imag", "wavelength")
    @classmethod
    def _ascending(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds and bounds[0] >= bounds[1]:
            raise ValueError(f"{list(bounds)} is reversed or empty; write [lower, upper]")
        return bounds

    @field_validator("real")
    @classmethod
    def _clear_of_the_cut(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds and bounds[0] < LOWEST_SHARE * abs(bounds[1]):
            raise ValueError(
                "reaches the branch cut at zero and negative frequencies; start at 1e-4 of the upper bound or "
                "above. The resonances with Re ω < 0 are mirror images of those with Re ω > 0"
            )
        return bounds

    @field_validator("imag")
    @classmethod
    def _below_the_axis(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds and bounds[0] >= 0:
            raise ValueError(
                "lies in the upper half-plane, but with the time factor exp(-iωt) resonances have Im ω < 0; "
                f"write [{-bounds[1]:g}, {0 - bounds[0]:g}]"
            )
        return bounds

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.real is None) == (self.wavelength is None):
            raise ValueError("give either real or wavelength")
        if (self.imag is None) == (self.min_q is None):
            raise ValueError("give either imag or min_q")
        if self.wavelength and self.imag:
            raise ValueError("wavelength goes with min_q, not with imag")
        return self
