"""The samples that a model must follow, and how closely."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.optical_data.reading import OpticalData

# Data within this factor of the window's ends steady the model's continuation to complex frequencies.
MARGIN = 1.25
# At the far end of the margin the model may miss by this share of |ε|, so that a line or an edge there
# can't spoil the fit inside. The allowance grows with the cube of the distance.
MISFIT_AT_MARGIN = 0.02
# A closer fit than this share of |ε| gains nothing: for a table, and for a formula.
TABLE_PRECISION, FORMULA_PRECISION = 2e-5, 1e-7
# Q depends on the loss relatively, so a weak loss is followed to this share of itself.
LOSS_PRECISION = 5e-3
# Samples in the window. Sparse data are interpolated, so that a model can't swing between them.
FEWEST_SAMPLES, MOST_SAMPLES = 40, 160
MOST_MARGIN_SAMPLES = 25
# Energies that agree to this share are one. A window's ends reach eV through conversions of units, which each round.
SAME_ENERGY = 1e-12


def size_of(permittivity: np.ndarray) -> np.ndarray:
    """What a misfit is compared with. Near a zero of ε, that is the vacuum's permittivity."""
    return np.maximum(abs(permittivity), 1)


def covering(energy: np.ndarray, low: float, high: float) -> slice:
    """The fewest adjacent samples that span a range, as far as the data go.

    An end that falls on a sample, to within rounding, needs none beyond it.

    Args:
        energy: The samples' energies in eV, ascending.
        low: The range's lower end, in eV.
        high: Its upper end, which may be the same.
    """
    rounding = SAME_ENERGY * abs(high)
    first = int(np.searchsorted(energy, low + rounding, "right")) - 1
    last = int(np.searchsorted(energy, high - rounding))
    # Several samples may lie within rounding of a range that is one point.
    last = max(last, first)
    return slice(max(first, 0), min(last + 1, len(energy)))


@dataclass(frozen=True)
class Target:
    """A permittivity at ascending energies.

    Attributes:
        scatter: The noise of Re ε and of Im ε, as the parts of a complex number.
        slack: A further allowance for both parts, which is zero in the window.
        precision: The share of |ε| below which a misfit doesn't count.
        faintest_loss: An Im ε that counts as none.
    """

    energy: np.ndarray
    permittivity: np.ndarray
    scatter: np.ndarray
    slack: np.ndarray
    precision: float
    faintest_loss: float = 0.0

    @property
    def in_window(self) -> np.ndarray:
        return self.slack == 0

    @property
    def lossless(self) -> bool:
        return not self.permittivity.imag.any()

    def weights(self) -> np.ndarray:
        """One over the misfit that is allowed: for each Re ε, and then for each Im ε."""
        floor = self.precision * size_of(self.permittivity)
        loss_floor = np.minimum(floor, LOSS_PRECISION * (self.permittivity.imag + self.faintest_loss))
        if self.lossless:
            loss_floor = floor
        allowed = np.append(self.scatter.real + floor, self.scatter.imag + loss_floor)
        return 1 / (allowed + np.tile(self.slack, 2))

    def ignoring_loss_below(self, share: float) -> "Target":
        """The same, with no regard for a loss under this share of the window's largest."""
        return replace(self, faintest_loss=share * self.permittivity.imag[self.in_window].max())


def _spread(first: int, last: int, most: int) -> np.ndarray:
    """Up to `most` whole numbers from first to last."""
    available = max(last - first + 1, 0)
    evenly = np.linspace(first, last, min(most, available))
    return np.unique(evenly.round()).astype(int)


def _reach(data: OpticalData, window: slice, left: float, right: float) -> slice:
    """The samples of the window and its margins. Round a transparent window, they end where the loss begins."""
    wide = covering(data.energy, left / MARGIN, right * MARGIN)
    if data.permittivity[window].imag.any():
        return wide
    lossy = np.flatnonzero(data.permittivity.imag)
    first = max(wide.start, lossy[lossy < window.start].max(initial=-1) + 1)
    return slice(first, lossy[lossy >= window.stop].min(initial=wide.stop))


def make_target(data: OpticalData, left: float, right: float) -> Target:
    """The samples to fit for a window's real range. Its depth plays no part.

    Args:
        data: The material's table, or samples of its formula.
        left: The window's lowest energy, in eV.
        right: Its highest.
    """
    from scipy.interpolate import PchipInterpolator

    window = covering(data.energy, left, right)
    reach = _reach(data, window, left, right)
    intervals = window.stop - 1 - window.start
    inside: np.ndarray = _spread(window.start, window.stop - 1, MOST_SAMPLES)
    if 0 < intervals < FEWEST_SAMPLES:
        steps = intervals * math.ceil(FEWEST_SAMPLES / intervals)
        inside = np.linspace(window.start, window.stop - 1, steps + 1)
    below = _spread(reach.start, window.start - 1, MOST_MARGIN_SAMPLES)
    above = _spread(window.stop, reach.stop - 1, MOST_MARGIN_SAMPLES)
    rows = np.concatenate([below, inside, above])

    tabulated_rows = np.arange(len(data.energy))
    energy = np.interp(rows, tabulated_rows, data.energy)
    linear = np.interp(rows, tabulated_rows, data.permittivity)
    scatter = np.interp(rows, tabulated_rows, data.scatter)
    real = PchipInterpolator(data.energy, data.permittivity.real)(energy)
    loss = PchipInterpolator(data.energy, data.permittivity.imag)(energy)
    permittivity = real + 1j * np.where(linear.imag > 0, np.maximum(loss, 0), 0)
    # Between samples, the cubic is uncertain by a part of its distance from the chord.
    bulge = (permittivity - linear) / 3
    scatter = scatter + abs(bulge.real) + 1j * abs(bulge.imag)

    nearest_inside = np.clip(energy, data.energy[window.start], data.energy[window.stop - 1])
    distance = abs(np.log(energy / nearest_inside))
    slack = MISFIT_AT_MARGIN * size_of(permittivity) * (distance / np.log(MARGIN)) ** 3
    precision = FORMULA_PRECISION if data.is_formula else TABLE_PRECISION
    return Target(energy, permittivity, scatter, slack, precision)
