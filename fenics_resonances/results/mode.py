"""One computed mode."""

from dataclasses import dataclass, field
from typing import Any

import dolfinx
import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.results.solution import Solution


@dataclass(frozen=True)
class Errors:
    """The error estimates of one mode, each relative to |ω|.

    Attributes:
        frequency: Of the complex frequency, for the materials' models.
        decay: Of its imaginary part alone.
        material: From the misfit of those models to optical data.
    """

    frequency: float
    decay: float
    material: float


@dataclass(frozen=True, eq=False)
class Mode:
    """An eigenpair and its verdict. `field` and all methods are collective.

    Attributes:
        frequency: Complex, in the window's unit, with the time factor exp(-iωt).
        error_estimate: Of the frequency, relative.
        material_error: The relative change in the frequency that the misfit to optical data may cause.
        status: "resonance", "spurious" or "pml".
        indicator: The largest |u - K(ω)u| at the air points, over the largest |u| there.
        paper_indicator: The same residual for a field of unit L² norm.
    """

    frequency: complex
    error_estimate: float
    status: str
    indicator: float
    paper_indicator: float
    _solution: Solution = field(repr=False)
    _column: int = field(repr=False)
    _decay_error: float = field(repr=False)
    material_error: float

    @property
    def q_error(self) -> float:
        """The relative error estimate of Q. It is infinite if Im ω is zero."""
        return self._decay_error * abs(self.frequency / self.frequency.imag) if self.frequency.imag else np.inf

    @property
    def q_is_lower_bound(self) -> bool:
        """Whether Im ω is too small to tell from its error."""
        return self.q_error >= 1

    @property
    def q_factor(self) -> float:
        """-Re ω / (2 Im ω), or the least that it can be if `q_is_lower_bound`."""
        if self.q_is_lower_bound:
            return self.frequency.real / (2 * (abs(self.frequency.imag) + self._decay_error * abs(self.frequency)))
        return -self.frequency.real / (2 * self.frequency.imag)

    @property
    def wavelength(self) -> float:
        """In the length unit: in vacuum for light, in the background for sound."""
        return self._solution.structure.wavelength / float(self._solution.omega[self._column].real)

    @property
    def field(self) -> dolfinx.fem.Function:
        """u in the user's coordinates, normalised to ∫ηu² = 1 (unconjugated, over all space)."""
        return self._solution.function(self._column)

    def evaluate(self, points: ArrayLike) -> Any:
        """u at points of shape (..., dimension), inside the mesh or anywhere outside it."""
        from fenics_resonances.modal.fields import field_values

        return field_values(self._solution, self._column, points)

    def projected_field(self, points: ArrayLike) -> Any:
        """K(ω)u at any points. For a true resonance it equals u."""
        from fenics_resonances.modal.fields import projected_values

        return projected_values(self._solution, self._column, points)

    def companion_field(self, points: ArrayLike) -> np.ndarray:
        """In 2D, the x and y components of Z₀H for TM, or of E/Z₀ for TE, along a last axis."""
        from fenics_resonances.modal.fields import companion_values

        return companion_values(self._solution, self._column, points)

    def far_field(self, directions: ArrayLike) -> Any:
        """The amplitude f in u → f exp(ikr) / r^((d-1)/2).

        Directions are ±1 in 1D, angles in radians in 2D, and vectors in 3D.
        """
        from fenics_resonances.modal.fields import far_field

        return far_field(self._solution, self._column, directions)

    def mode_volume(self, point: ArrayLike) -> Any:
        """The complex volume 1/(ηu²) at a point: a length in 1D, an area in 2D."""
        from fenics_resonances.modal.emission import mode_volume

        return mode_volume(self._solution, self._column, point)

    def purcell_factor(self, point: ArrayLike) -> Any:
        """This mode's part of the power of a point source at Re ω, over the source's power in the background."""
        from fenics_resonances.modal.emission import purcell_factor

        return purcell_factor(self._solution, self._column, point, self.q_factor)

    def plot(self, file: Any = None, *, part: str = "real", view: str = "slices") -> Any:
        """Show the field with PyVista, or write it to a .png file; a .gif shows one period.

        Args:
            file: Without it, a window opens, or a view in Jupyter.
            part: "real", "imag", "modulus" or "phase".
            view: In 3D, "slices" or "isosurfaces".
        """
        from fenics_resonances.pictures.field import plot_field

        return plot_field(self, file, part, view)

    def plot_far_field(self, file: Any = None) -> Any:
        """A Matplotlib polar plot of |f|², on rank 0; it is written to `file` if one is given."""
        from fenics_resonances.pictures.far_field import plot_far_field

        return plot_far_field(self, file)

    def export(self, file: Any) -> None:
        """Write the field to a .vtu file for ParaView."""
        from fenics_resonances.pictures.grid import export_field

        export_field(self, file)
