"""The search for all the exact resonances in a window, order by order."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import roots_in
from fenics_resonances.errors import InputError
from fenics_resonances.exact.laws import Law
from fenics_resonances.exact.media import Medium
from fenics_resonances.exact.orders import highest_expected_order, points_per_side
from fenics_resonances.exact.resonance import ExactResonance
from fenics_resonances.exact.shells import ShellSolution
from fenics_resonances.exact.slabs import SlabSolution
from fenics_resonances.exact.structure import Structure, separate
from fenics_resonances.exact.transfer import SeparatedSolution, wave_in
from fenics_resonances.exact.window import LeftOut, search_boxes
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.window import Window

# The search over orders ends after this many without a root, beyond those that the wavelength allows.
EMPTY_ORDERS = 6


def _critical_point_error(structure: Structure, medium: Medium, point: complex) -> InputError:
    where = structure.scales.describe(point)
    return InputError(
        f"window: it holds a critical point of {medium.name} at {where}; "
        "pass left_out=spectrum.left_out, or move the window"
    )


def _refuse_critical_points(structure: Structure, boxes: list[FrequencyBox]) -> None:
    """The relation isn't analytic at a pole of ε, nor at a zero of ε if ρ = 1/ε."""
    has_inverse = any(law.divides_by_permittivity for law in structure.laws)
    for medium in structure.media:
        if medium.dispersion is None:
            continue
        points = medium.dispersion.poles()
        if has_inverse:
            points += medium.dispersion.zeros()
        for point in points:
            if any(box.contains(point) for box in boxes):
                raise _critical_point_error(structure, medium, point)


def _flat_plasmons(inner: Medium, outer: Medium, law: Law, boxes: list[FrequencyBox]) -> list[complex]:
    """The roots of ρ₁ + ρ₂, at which one medium's ε is minus the other's."""

    def mismatch(omega: np.ndarray) -> np.ndarray:
        return wave_in(inner, law, omega).rho + wave_in(outer, law, omega).rho

    roots = []
    for box in boxes:
        roots.extend(roots_in(mismatch, box))
    return roots


def _refuse_endless_plasmons(structure: Structure, law: Law, boxes: list[FrequencyBox]) -> None:
    """As their order grows, the plasmons of a round interface tend to that of a flat one. So every order has a root."""
    for inner, outer in pairwise([*structure.media, Medium("background")]):
        if inner.wall or not (inner.dispersion or outer.dispersion):
            continue
        dispersive = inner if inner.dispersion else outer
        for point in _flat_plasmons(inner, outer, law, boxes):
            if structure.window.holds(point):
                raise _critical_point_error(structure, dispersive, point)


def _resonances_of_order(solution: SeparatedSolution, boxes: list[FrequencyBox], per_side: int) -> list[ExactResonance]:
    structure = solution.structure
    roots = []
    # The root finder itself reports a relation that overflows.
    with np.errstate(all="ignore"):
        for box in boxes:
            roots.extend(roots_in(solution.relation, box, per_side))
    found = []
    for root in roots:
        if structure.window.holds(root):
            frequency = complex(root * structure.scales.frequency)
            resonance = ExactResonance(frequency, solution.order, solution.multiplicity, solution)
            found.append(resonance)
    return found


def _resonances_of_family(structure: Structure, law: Law, boxes: list[FrequencyBox]) -> list[ExactResonance]:
    per_side = points_per_side(structure, law, boxes)
    if structure.dimension == 1:
        stack = SlabSolution(structure, law, order=0)
        return _resonances_of_order(stack, boxes, per_side)

    found = []
    order = law.lowest_order
    highest = highest_expected_order(structure, law, boxes)
    _refuse_endless_plasmons(structure, law, boxes)
    while order <= highest + EMPTY_ORDERS:
        solution = ShellSolution(structure, law, order)
        of_order = _resonances_of_order(solution, boxes, per_side)
        if of_order:
            found.extend(of_order)
            highest = max(highest, order)
        order += 1
    return found


def resonances(
    problem: Problem, window: Window | None = None, *, left_out: Sequence[LeftOut] = ()
) -> list[ExactResonance]:
    """Every resonance in the window, by the real part of its frequency.

    Args:
        problem: Intervals, or concentric disks or balls, of ungraded materials in a uniform background.
        window: By default the problem's own.
        left_out: Squares round critical points that aren't searched, such as a spectrum's `left_out`.
    """
    if window is not None:
        problem = problem.replace(window=window)
    structure = separate(problem)
    boxes = search_boxes(structure.window, left_out, structure.scales)
    if not boxes:
        return []
    _refuse_critical_points(structure, boxes)
    found = []
    for law in structure.laws:
        found.extend(_resonances_of_family(structure, law, boxes))
    return sorted(found, key=lambda resonance: resonance.frequency.real)


def frequencies(problem: Problem, window: Window | None = None, *, left_out: Sequence[LeftOut] = ()) -> np.ndarray:
    """The frequencies of `resonances` in the window's unit, a multiple one as often as it occurs.

    Args:
        problem: Intervals, or concentric disks or balls, of ungraded materials in a uniform background.
        window: By default the problem's own.
        left_out: Squares round critical points that aren't searched, such as a spectrum's `left_out`.
    """
    found = []
    for resonance in resonances(problem, window, left_out=left_out):
        found.extend([resonance.frequency] * resonance.multiplicity)
    return np.array(found, complex)
