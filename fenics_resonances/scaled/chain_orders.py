"""The orders of a chain in 3D, and the thresholds at which they open.

An order varies as exp(iκx) along the chain, with κ = k_B + G. Across the chain it is a wave in a plane, whose media
have k² - κ² in place of k². So it leaves with q = √(k² - κ²), or along a layer with q = √(β² - κ²) for a guided wave's
β. Each is outgoing to the right of its threshold q = 0 and decays to the left, as a duct's wave does at its cut-off.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox, without_holes
from fenics_resonances.complex_plane.roots import roots_in
from fenics_resonances.errors import InputError, SolverError
from fenics_resonances.geometries.periods import order_spacing
from fenics_resonances.scaled.diffraction import POINTS_PER_SIDE, SAME, UPPER, HalfSpace, Orders
from fenics_resonances.scaled.guides import Guide, guides
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.waves import Waves


def is_chain(structure: ScaledStructure) -> bool:
    """Whether it has one period in 3D, and so is open along two axes."""
    return structure.dimension == 3 and len(structure.frame.periods) == 1


def refuse_chain(structure: ScaledStructure, wanted: str) -> None:
    """Raise if the structure is a chain, with the name of what is wanted."""
    if is_chain(structure):
        raise InputError(f"lattice: {wanted} isn't offered for a chain in 3D, which radiates on cones round its axis")


@dataclass(frozen=True)
class GuideOfOrder(Guide):
    """A guide as one order sees it. Its lateral wavenumbers are those across the chain.

    Attributes:
        along: |κ|.
    """

    along: float = 0.0

    def coefficients(self, medium: Medium, omega: np.ndarray | complex) -> tuple[np.ndarray, np.ndarray]:
        rho, squared = super().coefficients(medium, omega)
        return rho, squared - self.along**2


def order_moduli(waves: Waves) -> list[float]:
    """Each |κ| once, ascending: of the orders that can be open round the window, and of the next that are closed."""
    structure = waves.structure
    omega = structure.window.surroundings.boundary(POINTS_PER_SIDE)
    largest = waves.largest_wavenumber_in_layers(omega).max() + order_spacing(structure.frame.periods)
    orders = Orders.up_to(structure, largest)
    return [float(orders.moduli[shell[0]]) for shell in orders.shells()]


def guides_of_orders(waves: Waves) -> list[GuideOfOrder]:
    """Each guide of the layers, or the background alone, for each of the `order_moduli`."""
    found = []
    for modulus in order_moduli(waves):
        for guide in guides(waves.structure):
            found.append(GuideOfOrder(guide.media, guide.planes, guide.is_magnetic, guide.is_vector, modulus))
    return found


def _light_lines(guide: GuideOfOrder, box: FrequencyBox) -> list[complex]:
    """The frequencies in a box at which a half-space has k = κ."""
    found = []
    for medium in guide.half_spaces:
        roots = HalfSpace(UPPER, medium).thresholds(guide.along)
        found += roots[box.contains(roots)].tolist()
    return found


def _below_light_lines(guide: GuideOfOrder, box: FrequencyBox, clearance: float) -> FrequencyBox | None:
    """The part of a box in which the order decays in the half-spaces, up to a relative distance from a threshold."""
    for medium in guide.half_spaces:
        if HalfSpace(UPPER, medium).is_open(guide.along, box.left):
            return None
    ends = [(1 - clearance) * threshold.real for threshold in _light_lines(guide, box)]
    right = min(ends, default=box.right)
    return replace(box, right=right) if right > box.left else None


def _guided_thresholds(waves: Waves, guide: GuideOfOrder, box: FrequencyBox, clearance: float) -> Iterator[complex]:
    """The frequencies in a box at which a wave that is bound to the layers has β = κ."""
    part = _below_light_lines(guide, box, clearance)
    if not (part and guide.planes):
        return
    relation = partial(guide.relation, lateral=np.zeros(1), stretch=1)
    wavenumbers = waves.largest_wavenumber_in_layers(part.boundary(POINTS_PER_SIDE))
    # The continuum's own check reports any that are missed.
    with suppress(SolverError):
        yield from roots_in(relation, part, guide.points_per_side(wavenumbers.max()))


def chain_thresholds(waves: Waves, holes: list[FrequencyBox], clearance: float) -> list[complex]:
    """The thresholds in and round the window, each once and by their real parts.

    Args:
        waves: Of a chain.
        holes: The neighbourhoods of the materials' critical points, in which no guided wave is sought.
        clearance: Nor is one sought within this relative distance of a half-space's threshold.
    """
    surroundings = waves.structure.window.surroundings
    found: list[complex] = []
    for guide in guides_of_orders(waves):
        roots = _light_lines(guide, surroundings)
        for box in without_holes([surroundings], holes):
            roots += _guided_thresholds(waves, guide, box, clearance)
        for root in map(complex, roots):
            if all(abs(root - known) > SAME * abs(root) for known in found):
                found.append(root)
    return sorted(found, key=lambda root: root.real)
