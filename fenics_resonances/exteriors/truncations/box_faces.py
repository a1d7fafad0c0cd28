"""The waves that leave a box of layers, and the thickness and cells with which a PML of the stretch s absorbs them."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.exteriors.truncations.pml_rules import SHARE_OF_PHASE, equal_shells, running_total, whole_shells
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.scaled.continuum import Continuum

# A wave whose ks is nearer to the real axis than this angle would need hundreds of cells to decay, and beyond the
# continuum it never does. The PML is then made for this angle, and a shortfall says so.
FLATTEST_WAVE = np.radians(2)
# A reflection R moves an eigenvalue by about R/Q, and its estimate is up to this multiple of R.
EFFECT_OF_REFLECTION = 10
# A near field that starts at the distance d needs this phase of a cell for each unit of change in log d.
PHASE_PER_LOG_DISTANCE = 2.0
# The phase is integrated on so many depths, in geometric progression.
SAMPLES_IN_DEPTH = 400
# The first of those depths, as a share of the thickness.
SHALLOWEST_SAMPLE = 1e-5


@dataclass(frozen=True)
class Face:
    """The waves that leave through a face.

    A wave grows on its way from the centre of the box, and decays across the PML's thickness t. It returns with

        R = exp(2 (growth - t Im ks)).

    Attributes:
        wavenumbers: Samples of k, each with the sign that decays in the PML.
        stretch: s.
        distance: From the face to the centre of the box.
        absorbs_all: Whether no wave was flatter than `FLATTEST_WAVE`.
    """

    wavenumbers: np.ndarray
    stretch: complex
    distance: float
    absorbs_all: bool

    @classmethod
    def of(cls, wavenumbers: np.ndarray, stretch: complex, distance: float) -> "Face":
        """The face for some waves, of which any that is too flat to be absorbed is turned to `FLATTEST_WAVE`.

        Args:
            wavenumbers: Samples of k.
            stretch: s.
            distance: From the face to the centre of the box.
        """
        angles = np.angle(wavenumbers * stretch)
        steep_enough = np.clip(abs(angles), FLATTEST_WAVE, np.pi - FLATTEST_WAVE)
        turned = wavenumbers * np.exp(1j * (steep_enough - angles))
        absorbs_all = bool((steep_enough == angles).all())
        return cls(turned, stretch, distance, absorbs_all)

    @property
    def _least_decay(self) -> float:
        """Im ks of the wave that decays most slowly."""
        stretched = self.wavenumbers * self.stretch
        return float(stretched.imag.min())

    @property
    def _growth(self) -> float:
        """The logarithm of the most by which a wave grows from the centre to the face."""
        rate = max(-self.wavenumbers.imag.min(), 0)
        return rate * self.distance

    def thickness(self, accuracy: float) -> float:
        """The thickness that leaves a reflection too weak to matter at this relative accuracy."""
        attenuation = np.log(EFFECT_OF_REFLECTION / accuracy) / 2
        return (attenuation + self._growth) / self._least_decay

    def reflection(self, thickness: float) -> float:
        """R for the worst growth and the worst decay, but at most 1."""
        exponent = self._growth - self._least_decay * thickness
        return float(np.exp(2 * min(exponent, 0)))

    def depths(self, thickness: float, margin: float, degree: int, phase: float) -> list[float]:
        """The shells that resolve the waves and the near field.

        The error goes as (amplitude)² h^(2p), so cells grow as the amplitude to the power -1/p.

        Args:
            thickness: The PML's.
            margin: The least distance from the face to a shape, where a near field starts.
            degree: The elements' degree p.
            phase: The kh that a cell can hold of a real wave.

        Returns:
            The depths of the shells' boundaries, from 0 to the thickness.
        """
        shares = np.geomspace(SHALLOWEST_SAMPLE, 1, SAMPLES_IN_DEPTH)
        x = thickness * np.append(0, shares)

        stretched = self.wavenumbers[:, None] * self.stretch
        decay = np.maximum(stretched.imag, 0)
        of_each_wave = abs(stretched) * np.exp(-decay * x / degree)
        of_waves = of_each_wave.max(axis=0)

        of_near_field = PHASE_PER_LOG_DISTANCE * abs(self.stretch) / (margin + x)
        of_near_field *= np.exp(-self._least_decay * x / degree)

        rate = np.hypot(of_waves, of_near_field)
        cells = running_total(rate[1:] * np.diff(x)) / (SHARE_OF_PHASE * phase)
        return equal_shells(x, cells, int(cells[-1]) + 1)


def _shells_between(places: np.ndarray, depths: list[float]) -> np.ndarray:
    """The fractional number of the shells with these depths between each place and the next."""
    numbers = np.arange(len(depths))
    return np.diff(np.interp(places, depths, numbers))


def finer_shells(first: list[float], second: list[float]) -> list[float]:
    """The depths of shells that reach as far as those of either list, and are everywhere as dense as the denser."""
    if not first:
        return second
    x = np.union1d(first, second)
    steps = np.maximum(_shells_between(x, first), _shells_between(x, second))
    cells = running_total(steps)
    return equal_shells(x, cells, whole_shells(cells[-1]))


def _leaving(requirements: Requirements, region: int, stretch: complex) -> np.ndarray:
    """A region's wavenumbers in the window, with the sign that decays in the PML."""
    k = requirements.waves.wavenumber(region, requirements.omega)
    return np.where((k * stretch).imag < 0, -k, k)


def absorbable(omega: np.ndarray, continuum: Continuum, stretch: complex) -> np.ndarray:
    """The frequencies whose slow waves a PML is made for.

    One that tried to absorb the waves next to its own continuum would only crowd the window with its modes.

    Args:
        omega: Samples of the window.
        continuum: As seen from there.
        stretch: s.
    """
    return omega[omega.imag >= 0] if continuum.meets_window(stretch) else omega


def _sideways(requirements: Requirements, box: LayeredBox, continuum: Continuum, stretch: complex) -> np.ndarray:
    """The wavenumbers along the layers: of each transparent one, and of the shortest and the slow guided waves."""
    waves = requirements.waves
    omega = requirements.omega
    wavenumbers = []
    for region in box.slabs.regions:
        if region in waves.transparent:
            wavenumbers.append(_leaving(requirements, region, stretch))
    wavenumbers.append(waves.largest_wavenumber_in_layers(omega) * omega / abs(omega))
    wavenumbers.append(continuum.slow_waves(absorbable(omega, continuum, stretch), stretch))
    return np.concatenate(wavenumbers)


def open_faces(
    requirements: Requirements, box: LayeredBox, continuum: Continuum, stretch: complex
) -> list[list[Face | None]]:
    """The faces of a box, with the waves that leave through each.

    Args:
        requirements: They give the waves and their frequencies.
        box: The physical domain.
        continuum: The layers', as seen from those frequencies.
        stretch: s.

    Returns:
        The lower and the upper face on each axis. One in a wall or on the axis of revolution is None.
    """

    def end_in(half_space: int) -> Face | None:
        if half_space not in requirements.waves.regions:
            return None
        wavenumbers = _leaving(requirements, half_space, stretch)
        return Face.of(wavenumbers, stretch, box.sides[-1] / 2)

    bottom = end_in(box.slabs.regions[0])
    top = end_in(box.slabs.regions[-1])
    sideways = _sideways(requirements, box, continuum, stretch)
    side = Face.of(sideways, stretch, box.reach)
    lower_side = None if requirements.structure.frame.meridian else side

    pairs: list[list[Face | None]] = []
    for _ in box.lower[:-1]:
        pairs.append([lower_side, side])
    pairs.append([bottom, top])
    return pairs
