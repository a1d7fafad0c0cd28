"""One computed mode. Matplotlib and PyVista load only when a picture is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import dolfinx
import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.driven import direct
from fenics_resonances.errors import InputError
from fenics_resonances.modal import emission, fields
from fenics_resonances.modal.orders import Errors, Order, lattice_power_shares, mode_orders
from fenics_resonances.modal.solution import Solution
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.results.record import Row
from fenics_resonances.scaled.chain_orders import refuse_chain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fenics_resonances.pictures.figures import Destination


@dataclass(frozen=True, eq=False)
class Mode(Row):
    """An eigenpair, with the attributes of its `Row` of the table. `field` and all methods are collective.

    Points are in the problem's length unit, with the shape (..., dimension); in 1D they may be plain numbers. A
    result has their shape without the last axis, and is a number for a single point. For light in 3D, u is E, with
    its three components along a new last axis.
    """

    _solution: Solution = field(repr=False)
    _length_unit: str | None = field(default=None, repr=False)
    _lattice: Lattice | None = field(default=None, repr=False)

    @property
    def field(self) -> dolfinx.fem.Function:
        """u in the user's coordinates, normalised to ∫ηu² = 1 (unconjugated, over all space)."""
        return self._solution.function(self.number)

    def evaluate(self, points: ArrayLike) -> np.ndarray:
        """The complex u at points inside the mesh or anywhere outside it, normalised as `field` is."""
        return fields.field_values(self._solution, self.number, points)

    def projected_field(self, points: ArrayLike) -> np.ndarray:
        """The complex K(ω)u at any points. For a true resonance it equals u."""
        return fields.projected_values(self._solution, self.number, points)

    def companion_field(self, points: ArrayLike) -> np.ndarray:
        """Z₀H for light in 3D and for TM in 2D, and E/Z₀ for TE in 2D, along a new last axis, in the unit of u."""
        return fields.companion_values(self._solution, self.number, points)

    def far_field(self, directions: ArrayLike) -> np.ndarray:
        """The complex amplitude f in u → f exp(ikr) / r^((d-1)/2), with r in the length unit, for each direction.

        Args:
            directions: ±1 in 1D, angles in radians in 2D, and vectors of shape (..., 3) in 3D.
        """
        return fields.far_field(self._solution, self.number, directions)

    @property
    def _errors(self) -> Errors:
        return Errors(self.error_estimate, self.q_error if np.isfinite(self.q_factor) else np.inf)

    def orders(self) -> list[Order]:
        """On a lattice, the diffraction orders that are open at Re ω: those that go up, and then those that go down.

        A guided mode has none, and nor has a crystal's. A bound state has some, whose amplitudes and shares are 0.
        """
        return mode_orders(self._solution, self._lattice, self.number, self._errors)

    def power_shares(self) -> dict[str, float]:
        """With layers, the shares of its power that go "up", go "down" and stay "in_stack", guided or absorbed.

        They are those of a source with the mode's own shape at Re ω, which takes one factorisation. On a lattice, which
        needs no layers for this, they are those of the mode's orders and of its absorption.
        """
        if self._lattice:
            return lattice_power_shares(self._solution, self.number, self._errors)
        return direct.power_shares(self._solution, self.number)

    def mode_volume(self, point: ArrayLike, direction: Sequence[float] | None = None) -> np.ndarray:
        """The complex volume 1/(ηu²) at one point or many, in the length unit: a length in 1D, an area in 2D.

        Args:
            direction: For light in 3D, that of the dipole. u is then E along it.
        """
        return emission.mode_volume(self._solution, self.number, point, direction)

    def purcell_factor(self, point: ArrayLike, direction: Sequence[float] | None = None) -> np.ndarray:
        """This mode's part of the power of such a source, at Re ω, over that in the background."""
        return emission.purcell_factor(self._solution, self.number, point, direction, self.q_factor)

    def plot(self, file: str | Path | None = None, *, part: str | None = None, view: str = "slices") -> object:
        """Show the field with PyVista, or write it to a .png file; a .gif shows one period.

        Args:
            file: Without it, a window opens, or a view in Jupyter.
            part: "real", "imag", "modulus" or "phase". By default "real", and for light in 3D "modulus".
            view: In 3D, "slices" or "isosurfaces".

        Returns:
            In Jupyter, the view; otherwise None.
        """
        from fenics_resonances.pictures.field import plot_field

        return plot_field(self._solution, self, self._length_unit, file, part, view)

    def plot_far_field(self, file: "Destination" = None) -> "Figure | None":
        """A Matplotlib polar plot of the intensity at Re ω on rank 0, and None elsewhere. It goes to any `file`."""
        refuse_chain(self._solution.structure, "the far field")
        if self._lattice:
            raise InputError("lattice: it radiates only into its orders; use mode.orders in place of plot_far_field")
        from fenics_resonances.pictures.far_field import plot_far_field

        return plot_far_field(self._solution, self.number, file)

    def export(self, file: str | Path) -> None:
        """Write the field to a .vtu file for ParaView, in the length unit."""
        from fenics_resonances.pictures.grid import export_field

        export_field(self._solution, self, file)
