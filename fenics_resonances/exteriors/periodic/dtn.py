"""The DtN map of the diffraction orders, on the faces above and below a unit cell. The layers lie inside the cell."""

from dataclasses import dataclass, field, replace

import numpy as np

from fenics_resonances.assembly.moments import Moments
from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, PlainTruncation, SlabChanges, Stored
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.complex_plane.root_plane import RootPlane
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.exteriors.periodic.faces import OpenFaces
from fenics_resonances.exteriors.periodic.harmonics import Polarisation, Symbol
from fenics_resonances.exteriors.periodic.symbol_fits import Strip, fit_in_root_plane, fit_symbol
from fenics_resonances.exteriors.truncations.modal_boundary import ModalBoundary
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.geometries.periods import order_spacing
from fenics_resonances.geometries.unit_cell import UnitCell
from fenics_resonances.scaled.diffraction import UPPER, Orders, half_spaces, thresholds
from fenics_resonances.scaled.structure import ScaledStructure

# The symbols are fitted to this share of the accuracy, so that a high Q isn't lost in their error.
FIT_SHARE = 1e-3
# Rounding allows no better fit than this next to a threshold, and a looser one than the second could move that.
BEST_FIT = 1e-11
LOOSEST_FIT = 1e-5
# A fit has failed if it misses by more than this multiple of what it aims at.
FAILED_FIT = 1e3


def strip_round(structure: ScaledStructure, frequency: float) -> Strip:
    """The part of the window's surroundings that no threshold parts from a real frequency."""
    known = thresholds(structure)
    before = [threshold for threshold in known if threshold.real < frequency]
    after = known[len(before) :]
    return Strip(structure.window.surroundings, tuple(before), tuple(after))


def _largest_needed(requirements: Requirements, cell: UnitCell) -> float:
    """The |κ| beyond which an order is too weak to matter, after crossing the margin d and back: exp(-2d√(κ² - k²))."""
    structure = requirements.structure
    wavenumber = max(each.largest_wavenumber(structure.window.surroundings) for each in half_spaces(structure))
    decay_rate = -np.log(requirements.accuracy) / (2 * cell.margin)
    return float(np.hypot(wavenumber, decay_rate))


def _symbols_up_to(structure: ScaledStructure, largest: float) -> list[Symbol]:
    orders = Orders.up_to(structure, largest)
    symbols = []
    for half_space in half_spaces(structure):
        for shell in orders.shells():
            for polarisation in Polarisation.all_of(structure):
                symbols.append(Symbol(half_space, polarisation, float(orders.moduli[shell[0]])))
    return symbols


@dataclass(frozen=True)
class LatticeDtN(PlainTruncation):
    """`Truncation` describes the methods.

    Attributes:
        largest: The largest |κ| of the orders that it keeps.
        accuracy: Of the fits to their symbols.
        frequencies: For each branch of the search, a real frequency in its strip.
        branch: The one that the fits are for.
    """

    domain: UnitCell
    largest: float
    accuracy: float
    frequencies: tuple[float, ...]
    order_count: int
    deficiencies: list[str] = field(default_factory=list)
    branch: int = 0
    stretch = None

    @classmethod
    def chosen(cls, requirements: Requirements, cell: UnitCell) -> "LatticeDtN":
        """With the user's harmonics, or else as many orders as the accuracy needs."""
        structure = requirements.structure
        largest = _largest_needed(requirements, cell)
        if requirements.settings.harmonics is not None:
            largest = (requirements.settings.harmonics + 0.5) * order_spacing(cell.periods)
        accuracy = float(np.clip(FIT_SHARE * requirements.accuracy, BEST_FIT, LOOSEST_FIT))
        frequencies = tuple(float(np.median(branch.omega.real)) for branch in requirements.branches)
        count = len(Orders.up_to(structure, largest)) * len(half_spaces(structure))
        made = cls(cell, largest, accuracy, frequencies, count)
        return replace(made, deficiencies=made.shortcomings(structure))

    def shortcomings(self, structure: ScaledStructure) -> list[str]:
        """Whether it omits an open order, or a fit has failed."""
        found = []
        box = structure.window.box
        wavenumber = max(half_space.largest_wavenumber(box) for half_space in half_spaces(structure))
        if len(Orders.up_to(structure, wavenumber)) > len(Orders.up_to(structure, self.largest)):
            found.append(
                "the DtN map omits diffraction orders that are open in this window; raise solver.harmonics, or leave "
                "it out"
            )
        symbols = _symbols_up_to(structure, self.largest)
        for frequency in self.frequencies:
            strip = strip_round(structure, frequency)
            for symbol in symbols:
                if not fit_symbol(symbol, strip, self.accuracy).error <= FAILED_FIT * self.accuracy:
                    found.append(
                        f"the diffraction orders in {symbol.half_space.medium.name} have a branch point in or next to "
                        "the window, as at a pole of its permittivity or with strong loss; use a narrower or a "
                        "shallower window"
                    )
        return list(dict.fromkeys(found))

    @classmethod
    def from_stored(cls, stored: Stored, structure: ScaledStructure) -> "LatticeDtN":
        """The inverse of `stored`."""
        cell = stored_cell(stored, structure)
        return cls(cell, stored["largest"], stored["accuracy"], tuple(stored["frequencies"]), stored["order_count"])

    def stored(self) -> Stored:
        numbers = {"largest": self.largest, "accuracy": self.accuracy, "order_count": self.order_count}
        return cell_as_stored(self.domain) | numbers | {"frequencies": list(self.frequencies)}

    def on_branch(self, branch: int) -> "LatticeDtN":
        return replace(self, branch=branch)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        strip = strip_round(structure, self.frequencies[self.branch])
        faces = OpenFaces(assembler, structure, self.domain, self.largest)
        fits = [fit_symbol(symbol, strip, self.accuracy).function for symbol in faces.symbols[: faces.kept]]
        return OrdersBoundary(assembler, faces, fits, strip.frequency)

    def perturbation(
        self, formulation: Formulation, space: Space, slabs: SlabChanges, omega: complex, vectors: Eigenvectors
    ) -> np.ndarray:
        # F has -g for each harmonic of a half-space. The structure is that of the formulation.
        faces = OpenFaces(BoundaryAssembler(formulation, space), formulation.structure, self.domain, self.largest)
        changes = []
        for symbol in faces.symbols:
            slab = -1 if symbol.half_space.side == UPPER else 0
            changes.append(symbol.change(omega, *slabs.changes[:, slab]))
        right = faces.moments.amplitudes(space, vectors.right)
        left = faces.moments.amplitudes(space, vectors.left, is_left=True)
        return -(left.T * changes) @ right

    def dense_unknowns(self, dimension: int) -> int:
        return self.order_count

    def settings(self, length: float) -> dict[str, float]:
        harmonics = int(self.largest / order_spacing(self.domain.periods))
        return {"radius": self.domain.reach * length, "harmonics": harmonics}


def cell_as_stored(cell: UnitCell) -> Stored:
    return {"lower": list(cell.lower), "upper": list(cell.upper), "margin": cell.margin}


def stored_cell(stored: Stored, structure: ScaledStructure) -> UnitCell:
    corners = (tuple(stored["lower"]), tuple(stored["upper"]))
    return UnitCell(*corners, stored["margin"], structure.all_slabs, periods=structure.frame.periods)


class OrdersBoundary(ModalBoundary):
    """The map on one space, with its symbols continued from one real frequency."""

    def __init__(self, assembler: BoundaryAssembler, faces: OpenFaces, fits: list[Rational], frequency: float) -> None:
        super().__init__(assembler, faces.moments, fits)
        self._faces = faces
        self.symbols = faces.symbols
        self._frequency = frequency

    def exact_symbols(self, omega: np.ndarray) -> np.ndarray:
        return np.array([symbol(omega, self._frequency) for symbol in self.symbols])

    def in_root_plane(self, plane: RootPlane) -> Boundary | None:
        fits = []
        for symbol in self.symbols[: self._faces.kept]:
            fit = fit_in_root_plane(symbol.on_either_side(), plane, self._frequency)
            if not fit:
                return None
            fits.append(fit)
        return OrdersBoundary(self._assembler, self._faces, fits, self._frequency)

    def are_coupled(self, moments: Moments) -> np.ndarray:
        # An unknown meets all the harmonics of its own face, even if a moment happens to vanish.
        sides = np.array([symbol.half_space.side for symbol in self.symbols])
        is_on_upper_face = moments.values[:, sides == UPPER].any(axis=1)
        return is_on_upper_face[:, None] == (sides == UPPER)
