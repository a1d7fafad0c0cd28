"""The user's units, and the scaled ones: the structure has the radius 1, and waves in the background the speed 1."""

from dataclasses import dataclass

from scipy import constants

from fenics_resonances.exact.media import squared_index_of
from fenics_resonances.problem.model import Problem

# Each unit of length, in metres.
METRES = {
    "pm": constants.pico,
    "nm": constants.nano,
    "um": constants.micro,
    "mm": constants.milli,
    "cm": constants.centi,
    "m": 1.0,
    "km": constants.kilo,
}
# One turn in radians: ω = 2πf, and k = 2π/λ.
TURN = 2 * constants.pi
# The angular frequency of a photon of 1 eV, whose energy is hf.
ELECTRONVOLT = TURN * constants.electron_volt / constants.h
# Each unit of frequency, as an angular frequency in rad/s.
RADIANS_PER_SECOND = {
    "eV": ELECTRONVOLT,
    "meV": constants.milli * ELECTRONVOLT,
    "Hz": TURN,
    "kHz": constants.kilo * TURN,
    "MHz": constants.mega * TURN,
    "GHz": constants.giga * TURN,
    "THz": constants.tera * TURN,
    "rad/s": 1.0,
}


@dataclass(frozen=True)
class Scales:
    """The scaled frequency is the wavenumber in the background times `length`.

    Attributes:
        length: The structure's radius, or in 1D half its width, in the user's unit.
        frequency: The user's frequency at the scaled frequency 1.
        wavelength: The user's wavelength there: in vacuum for light, and in the background for sound.
        unit: Of the user's frequencies, or None for a problem without units.
    """

    length: float
    frequency: float
    wavelength: float
    unit: str | None

    def frequency_in(self, unit: str | None) -> float:
        """The scaled frequency 1 in another unit. None stands for the user's."""
        if unit is None or self.unit is None:
            return self.frequency
        angular = self.frequency * RADIANS_PER_SECOND[self.unit]
        return angular / RADIANS_PER_SECOND[unit]

    def describe(self, omega: complex) -> str:
        """A scaled frequency as the user would write it."""
        value = omega * self.frequency
        number = f"{value.real:.5g}{value.imag:+.4g}i"
        return f"{number} {self.unit}" if self.unit else number


def scales_of(problem: Problem, length: float) -> Scales:
    """The scales of a problem whose structure has this radius, in the user's unit."""
    background = problem.material(problem.background)
    # The background's speed is 1/n: in m/s for sound, and as a share of c for light.
    speed = (1 / squared_index_of(background).real) ** 0.5
    # There, k = 1/length, and so λ = 2π length. Light is n times as long in vacuum.
    wavelength = TURN * length
    if problem.physics == "acoustic":
        unit_of_speed = 1.0
    else:
        unit_of_speed = constants.c
        wavelength /= speed

    # ω = speed k. Without units, that is the wavenumber in a medium of index 1.
    frequency = speed / length
    unit = problem.frequency_unit
    if problem.length_unit and unit:
        per_second = unit_of_speed / METRES[problem.length_unit]
        frequency *= per_second / RADIANS_PER_SECOND[unit]
    return Scales(length, frequency, wavelength, unit)
