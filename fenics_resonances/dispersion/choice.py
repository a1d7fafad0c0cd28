"""The simplest model that follows the data within their scatter, and has no needless pole in the window."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.dispersion.target import MARGIN, Target, covering, make_target, size_of
from fenics_resonances.dispersion.terms import Candidate, Family, growing_models
from fenics_resonances.errors import InputError
from fenics_resonances.optical_data.reading import OpticalData
from fenics_resonances.problem.materials import DrudeLorentz, Oscillator

# In order of preference. Positive oscillators are passive at all frequencies, and continue best from noisy data.
# They can't follow an absorption edge or a weak loss, which general terms can.
FAMILIES = (Family(passive=True, lines=True), Family(passive=False, lines=False), Family(passive=False, lines=True))
# Shares of the window's largest loss below which a loss counts as none. No model follows an edge down to zero,
# so each is tried if the one before has failed.
FAINTEST_LOSSES = (1e-7, 1e-4, 1e-2, 1.0)
# A misfit up to this multiple of the allowed one is a success, and ends those tries.
FAIR_MISFIT = 3.0
# By how much the misfit must fall to pay for one more fitted number, and for each pole in the window.
PRICE_OF_PARAMETER, PRICE_OF_POLE = 1.08, 4.0
# The same for each line: a pole under the window's real range, at any depth up to half its frequency. Lines that
# only follow kinks of the data spoil the continuation. A zero of ε in the window is a sign of that too.
PRICE_OF_LINE, PRICE_OF_ZERO, DEEPEST_LINE = 2.5, 2.0, 0.5
# Another model is a rival of the best if its misfit is within this factor.
RIVAL_MISFIT = 3.0
# The solver leaves out a square round a critical point that is about this near, as a share of its frequency.
CRITICAL_REACH = 0.025
# Room for a range whose ends were rounded.
RANGE_SLACK = 1e-3
PASSIVITY_SAMPLES = 2000
# The conductivity is this much more than the samples need, for the dips between them. Its term needs two distinct
# poles, so it has a resonance at this share of the window's lowest energy.
CONDUCTIVITY_MARGIN, FAINT_RESONANCE = 1.02, 1e-3


@dataclass(frozen=True)
class _Scored:
    """A candidate that is passive in the window, with what counts against it."""

    fit: MaterialFit
    candidate: Candidate
    acceptable: bool
    poles: int
    lines: int
    has_zero: bool

    @property
    def cost(self) -> tuple[bool, float]:
        """Any acceptable model goes before the others, among which only the misfit counts."""
        if not self.acceptable:
            return True, self.fit.error
        price = PRICE_OF_PARAMETER**self.candidate.parameters * PRICE_OF_POLE**self.poles
        price *= PRICE_OF_LINE**self.lines * (PRICE_OF_ZERO if self.has_zero else 1)
        return False, max(self.candidate.misfit, 1) * price


def _made_passive(model: DrudeLorentz, target: Target) -> DrudeLorentz:
    """The model with the least conductivity, iσ/ω, that leaves it no gain in the window."""
    first, last = target.energy[target.in_window][[0, -1]]
    energy = np.linspace(first, last, PASSIVITY_SAMPLES)
    conductivity = -(energy * model.permittivity(energy).imag).min()
    if conductivity <= 0:
        return model
    term = Oscillator(
        strength=0, asymmetry=CONDUCTIVITY_MARGIN * conductivity, resonance=FAINT_RESONANCE * energy[0], damping=0
    )
    return model.replace(oscillators=(*model.oscillators, term))


def _measured(model: DrudeLorentz, data: OpticalData, window: FrequencyBox) -> MaterialFit:
    used = covering(data.energy, window.left / MARGIN, window.right * MARGIN)
    fit = MaterialFit(model, data.energy[used], data.permittivity[used], 0.0, data.scatter[used], data.reading)
    inside = covering(fit.energy, window.left, window.right)
    errors = abs(fit.misfit(inside)) / size_of(fit.permittivity[inside])
    return replace(fit, error=float(errors.max()))


def _count_near(points: np.ndarray, window: FrequencyBox) -> int:
    is_near = window.distance(points) < CRITICAL_REACH * abs(points)
    return int(is_near.sum())


def _candidates(
    data: OpticalData, target: Target, window: FrequencyBox, families: Sequence[Family]
) -> Iterator[_Scored]:
    """Each family's models until one is within the scatter. Later families follow only if that one has a line here."""
    under_window = replace(window, bottom=-DEEPEST_LINE * window.right, top=0)
    for family in families:
        for candidate in growing_models(target, family):
            fit = _measured(_made_passive(candidate.model, target), data, window)
            dispersion = Dispersion.scaled(fit.model, 1.0, 1.0)
            poles = _count_near(dispersion.poles, window)
            zeros = _count_near(dispersion.where_equal(0), window)
            lines = int(under_window.contains(dispersion.poles).sum())
            acceptable = fit.excess(window.left, window.right)[0] <= 1
            yield _Scored(fit, candidate, acceptable, poles, lines, zeros > 0)
            if acceptable and candidate.misfit <= 1:
                if not (poles or lines):
                    return
                break


def _below(window: FrequencyBox) -> Family:
    """The models whose lines are all too deep for the solver to leave anything out of the window."""
    depth = -window.bottom + CRITICAL_REACH * abs(complex(window.right, window.bottom))
    return Family(passive=False, lines=True, least_depth=depth)


def _ranked(candidates: Iterable[_Scored]) -> list[_Scored]:
    return sorted(candidates, key=lambda each: each.cost)


def fit_optical_data(name: str, data: OpticalData, window: FrequencyBox) -> MaterialFit:
    """The best pole model of a material's data over a window.

    Args:
        name: The material's, for messages.
        data: Its table, or samples of its formula.
        window: In eV. The data must cover its real range.
    """
    if window.left < (1 - RANGE_SLACK) * data.energy[0] or window.right > (1 + RANGE_SLACK) * data.energy[-1]:
        raise InputError(
            f"{name}.file: the data cover {data.energy[0]:.4g} to {data.energy[-1]:.4g} eV, and the window is "
            f"{window.left:.4g} to {window.right:.4g} eV; narrow the window, or check the file's unit. "
            f"It was read as {data.reading}"
        )
    if data.model:
        return _measured(data.model, data, window)
    target = make_target(data, window.left, window.right)
    loss = target.permittivity.imag[target.in_window]
    # Of the shares that are below all of the loss, one is enough.
    is_below_all = np.multiply(FAINTEST_LOSSES, loss.max()) <= loss.min()
    first = max(int(is_below_all.sum()) - 1, 0)
    # Without loss there are no lines, and the last family would repeat the one before.
    families = FAMILIES[:-1] if target.lossless else FAMILIES
    for share in FAINTEST_LOSSES[first:]:
        target = target.ignoring_loss_below(share)
        best, *others = _ranked(_candidates(data, target, window, families))
        if best.acceptable and best.candidate.misfit <= FAIR_MISFIT and not best.poles:
            break
    if best.poles and not target.lossless:
        # A new term goes where it helps most, which may be a narrow line on a mere ripple of the data.
        best, *others = _ranked([best, *others, *_candidates(data, target, window, [_below(window)])])
    most = RIVAL_MISFIT * max(best.candidate.misfit, 1)
    rivals = (other.fit.model for other in others if other.acceptable and other.candidate.misfit <= most)
    return replace(best.fit, rival=next(rivals, None))
