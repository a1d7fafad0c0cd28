"""A passive, causal pole model for optical data.

The model is a sum of Drude and Lorentz oscillators with positive strengths and dampings, so it is
passive and causal whatever the data. Oscillators are added one at a time while they help. For given
resonances and dampings the strengths follow from non-negative least squares (variable projection).
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.eigensolvers.box import Box
from fenics_resonances.errors import InputError
from fenics_resonances.problem.materials import DrudeLorentz, Oscillator
from fenics_resonances.problem.optical_data import OpticalData

MAX_OSCILLATORS = 7


@dataclass(frozen=True)
class MaterialFit:
    """A model and the data that it was fitted to.

    Attributes:
        energy: In eV; the window and some way beyond.
        error: The largest |ε_model - ε_data| / max(|ε_data|, 1) over the window.
    """

    model: DrudeLorentz
    energy: np.ndarray
    permittivity: np.ndarray
    error: float


def _fit(energy: np.ndarray, target: np.ndarray, least_damping: float) -> DrudeLorentz:
    from scipy.optimize import least_squares, nnls

    w, weight, top = energy[:, None], 1 / np.maximum(abs(target), 1), energy.max()

    def project(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Strengths and residuals. The first parameter is the Drude damping; pairs of Lorentz terms follow."""
        resonance, damping = np.exp(np.append(-np.inf, parameters).reshape(-1, 2).T)
        columns = np.column_stack([np.ones(len(w)), 1 / (resonance**2 - w**2 - 1j * w * damping)]) * weight[:, None]
        matrix, right = np.vstack([columns.real, columns.imag]), (target - floor) * weight
        right, scale = np.append(right.real, right.imag), np.linalg.norm(matrix, axis=0)
        strengths = nnls(matrix / scale, right, maxiter=1000)[0] / scale
        return strengths, matrix @ strengths - right

    def misfit(parameters: np.ndarray) -> float:
        return float(np.sqrt(np.mean(project(parameters)[1] ** 2)))

    def improve(parameters: np.ndarray) -> np.ndarray:
        terms = len(parameters) // 2
        lower = np.log([1e-9 * top, *[0.02 * energy.min(), least_damping] * terms])
        upper = np.log([10 * top, *[30 * top, 30 * top + least_damping] * terms])
        # A term far from the data can't disturb the window, and may be as sharp as it likes.
        lower[2::2][parameters[1::2] > np.log(2 * top)] = np.log(1e-9 * top)
        lower[1::2][parameters[1::2] > np.log(2 * top)] = np.log(2 * top)
        start = np.clip(parameters, lower, upper)
        return least_squares(lambda p: project(p)[1], start, bounds=(lower, upper), max_nfev=60, gtol=1e-14).x

    floor = 1e-3
    candidates = [
        np.log([resonance, max(width * resonance, least_damping)])
        for resonance in np.geomspace(0.3 * energy.min(), 4 * top, 30)
        for width in (0.02, 0.2, 0.7)
    ]
    best = improve(np.log([0.05 * energy.min()]))
    while len(best) < min(2 * MAX_OSCILLATORS - 1, len(energy) - 1) and misfit(best) > 1e-5:
        trials = sorted((np.append(best, candidate) for candidate in candidates), key=misfit)
        trial = min(map(improve, trials[:6:2]), key=misfit)
        if misfit(trial) > 0.85 * misfit(best):
            break
        best = trial
    limit, *strengths = project(best)[0]
    terms = np.exp(np.append(-np.inf, best).reshape(-1, 2)).tolist()
    oscillators = [Oscillator(strength=s, resonance=r, damping=d) for s, (r, d) in zip(strengths, terms) if s > 0]
    # Data that are constant leave no oscillator; a faint and distant one stands in.
    oscillators = oscillators or [Oscillator(strength=1e-6 * top**2, resonance=30 * top, damping=0)]
    return DrudeLorentz(plasma=1, oscillators=tuple(oscillators), epsilon_infinity=floor + limit, unit="eV")


def fit_optical_data(name: str, data: OpticalData, window: Box) -> MaterialFit:
    """Fit the data over a window in eV."""
    energy, permittivity = data.energy, data.permittivity
    if window.left < 0.999 * energy[0] or window.right > 1.001 * energy[-1]:
        raise InputError(
            f"{name}.file: the data cover {energy[0]:.4g} to {energy[-1]:.4g} eV, and the window is "
            f"{window.left:.4g} to {window.right:.4g} eV; narrow the window, or check the wavelengths' unit"
        )
    first, last = np.searchsorted(energy, [window.left, window.right])
    wide_first, wide_last = np.searchsorted(energy, [window.left / 1.2, window.right * 1.2])
    used = slice(max(min(wide_first, first - 3), 0), max(wide_last, last + 3))
    inside = slice(max(first - 1, 0), last + 1)

    def measured(model: DrudeLorentz) -> MaterialFit:
        difference = abs(model.permittivity(energy[inside]) - permittivity[inside])
        error = (difference / np.maximum(abs(permittivity[inside]), 1)).max()
        return MaterialFit(model, energy[used], permittivity[used], float(error))

    if data.model:
        return measured(data.model)
    thinned = slice(used.start, used.stop, 1 + len(energy[used]) // 300)
    # Poles that only follow noise would put false critical points in the window: they stay below
    # it, unless the data clearly have a line that sharp.
    fit = measured(_fit(energy[thinned], permittivity[thinned], -2.6 * window.bottom))
    if fit.error > 1e-3:
        sharp = measured(_fit(energy[thinned], permittivity[thinned], 1e-4 * window.left))
        if sharp.error < fit.error / 5:
            return sharp
    return fit
