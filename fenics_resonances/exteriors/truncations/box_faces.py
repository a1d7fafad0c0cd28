"""The waves that leave a box of layers, and the stretch, thickness and cells with which a PML absorbs them."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.exteriors.truncations.radial_pml import SHARE_OF_PHASE
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.scaled.continuum import Continuum

# The stretch's angle is at least this much beyond that of the steepest frequency, and at most the second angle, at
# which near fields still decay. So many between them are tried.
BEYOND_WINDOW, MOST_ANGLE, ANGLES_TRIED = np.radians(12), np.radians(80), 6
# A stretch isn't turned by less than this, which gains less than its check costs.
WORTH_TURNING = np.radians(3)
# A wave whose ks is nearer to the real axis than this angle would need hundreds of cells to decay, and beyond the
# continuum it never does. The PML is then made for this angle, and a shortfall says so.
FLATTEST_WAVE = np.radians(2)
# A reflection R moves an eigenvalue by about R/Q, and its estimate is up to this multiple of R.
EFFECT_OF_REFLECTION = 10
# A near field that starts at the distance d needs this phase of a cell for each unit of change in log d.
PHASE_PER_LOG_DISTANCE = 2.0
SAMPLES_IN_DEPTH = 400


def _balanced_angle(wavenumbers: np.ndarray) -> float:
    """That of the stretch with which the steepest of some waves decays as fast as a near field, or a flatter wave."""
    angles = np.angle(wavenumbers)
    return min((np.pi - angles.min() - max(angles.max(), np.pi / 2)) / 2, MOST_ANGLE)


def _stretch_of(angle: float) -> complex:
    return complex(1, np.tan(angle))


def stretch_factor(continuum: Continuum, requirements: Requirements) -> complex:
    """The best of those whose continuum keeps clear of the window, if any does."""
    if requirements.settings.pml_strength:
        return 1 + 1j * requirements.settings.pml_strength
    steepest = -np.angle(requirements.omega).min()
    balanced = _balanced_angle(requirements.omega)
    others = np.linspace(min(steepest + BEYOND_WINDOW, MOST_ANGLE), MOST_ANGLE, ANGLES_TRIED)
    tried = map(_stretch_of, [balanced, *others[abs(others - balanced).argsort()]])
    clear = next((stretch for stretch in tried if not continuum.meets_window(stretch)), None)
    if clear is None:
        return _stretch_of(balanced)
    # Near its cut-off, a guided wave is far steeper than its frequency.
    for_all_waves = _balanced_angle(np.append(requirements.omega, continuum.slow_waves(requirements.omega, clear)))
    if abs(for_all_waves - np.angle(clear)) < WORTH_TURNING or continuum.meets_window(_stretch_of(for_all_waves)):
        return clear
    return _stretch_of(for_all_waves)


@dataclass(frozen=True)
class Face:
    """The waves that leave through a face.

    Attributes:
        wavenumbers: Samples, each with the sign that decays in the PML.
        distance: From the face to the centre of the box.
        least_decay: Im ks of the slowest wave.
        absorbs_all: Whether none is flatter than `FLATTEST_WAVE`.
    """

    wavenumbers: np.ndarray
    distance: float
    least_decay: float
    absorbs_all: bool

    def thickness(self, stretch: complex, accuracy: float) -> float:
        """That which leaves a reflection too weak to matter. This inverts `reflection`."""
        growth = max(-self.wavenumbers.imag.min(), 0) * self.distance
        return (np.log(EFFECT_OF_REFLECTION / accuracy) / 2 + growth) / self.least_decay

    def reflection(self, thickness: float) -> float:
        growth = max(-self.wavenumbers.imag.min(), 0) * self.distance
        return float(np.exp(2 * min(growth - self.least_decay * thickness, 0)))

    def depths(self, stretch: complex, thickness: float, margin: float, degree: int, phase: float) -> list[float]:
        """Of the shells. The error goes as (amplitude)² h^(2p), so cells grow as the amplitude to the power -1/p."""
        x = thickness * np.append(0, np.geomspace(1e-5, 1, SAMPLES_IN_DEPTH))
        stretched = self.wavenumbers[:, None] * stretch
        of_waves = (abs(stretched) * np.exp(-np.maximum(stretched.imag, 0) * x / degree)).max(axis=0)
        of_near_field = PHASE_PER_LOG_DISTANCE * abs(stretch) / (margin + x) * np.exp(-self.least_decay * x / degree)
        cells = np.append(0, np.cumsum(np.hypot(of_waves, of_near_field)[1:] * np.diff(x))) / (SHARE_OF_PHASE * phase)
        return np.interp(np.linspace(0, cells[-1], int(cells[-1]) + 2), cells, x).tolist()


def finer_shells(first: list[float], second: list[float]) -> list[float]:
    """The depths of shells that reach as far as those of either list, and are nowhere thicker than theirs."""
    if not first:
        return second
    x = np.union1d(first, second)
    counts = [np.diff(np.interp(x, depths, np.arange(len(depths)))) for depths in (first, second)]
    cells = np.append(0, np.cumsum(np.maximum(*counts)))
    return np.interp(np.linspace(0, cells[-1], int(np.ceil(cells[-1] - 1e-9)) + 1), cells, x).tolist()


def open_faces(
    requirements: Requirements, box: LayeredBox, continuum: Continuum, stretch: complex
) -> list[list[Face | None]]:
    """The lower and the upper one on each axis, or None for one in a wall."""
    waves, omega, regions = requirements.waves, requirements.omega, box.slabs.regions

    def leaving(region: int) -> np.ndarray:
        k = waves.wavenumber(region, omega)
        return np.where((k * stretch).imag < 0, -k, k)

    def face(wavenumbers: np.ndarray, distance: float) -> Face:
        angles = np.angle(wavenumbers * stretch)
        steep_enough = np.clip(abs(angles), FLATTEST_WAVE, np.pi - FLATTEST_WAVE)
        turned = wavenumbers * np.exp(1j * (steep_enough - angles))
        return Face(turned, distance, float((turned * stretch).imag.min()), bool((steep_enough == angles).all()))

    ends = [
        face(leaving(region), box.sides[-1] / 2) if region in waves.regions else None
        for region in (regions[0], regions[-1])
    ]
    sideways = [leaving(region) for region in regions if region in waves.transparent]
    sideways.append(waves.shortest_in_layers(omega) * omega / abs(omega))
    # A PML that tried to absorb the waves next to its own continuum would only crowd the window with its modes.
    absorbable = omega[omega.imag >= 0] if continuum.meets_window(stretch) else omega
    side = face(np.concatenate([*sideways, continuum.slow_waves(absorbable, stretch)]), box.reach)
    sides: list[list[Face | None]] = [[None if waves.structure.frame.meridian else side, side]]
    return sides * (len(box.lower) - 1) + [ends]
