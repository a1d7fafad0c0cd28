"""The modes of one window, and what is known of how they were found."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.driven.direct import solve_driven
from fenics_resonances.driven.excitation import Response
from fenics_resonances.driven.expansion import Expansion, expand
from fenics_resonances.driven.lattice_expansion import LatticeExpansion, expand_lattice
from fenics_resonances.driven.lattice_response import LatticeResponse, solve_lattice
from fenics_resonances.driven.sources import IncidentOrder, PlaneWave, PointSource, Source
from fenics_resonances.errors import InputError
from fenics_resonances.lippmann_schwinger.residual import L2Indicator, l2_indicators
from fenics_resonances.modal.sensitivity import material_derivatives
from fenics_resonances.modal.shape_slopes import names_a_length, shape_derivatives
from fenics_resonances.modal.solution import Solution
from fenics_resonances.results.archive import ARCHIVE
from fenics_resonances.results.reading import read_archive
from fenics_resonances.results.record import Record
from fenics_resonances.results.table import conclusion, format_table
from fenics_resonances.sorting.verdict import RESONANCE
from fenics_resonances.spectra.mode import Mode
from fenics_resonances.spectra.saving import save

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

    from fenics_resonances.pictures.figures import Destination


class Spectrum:
    """The result of `solve` or `load`. Printing it gives the table. Its methods are collective.

    Attributes:
        problem: With the window and the settings that were asked for.
        modes: Every computed mode in the window, by frequency; a double one twice.
        resonances: Those that are accepted.
        unit: Of the frequencies, or None.
        shortfalls: Each way in which the list isn't complete or within the tolerance.
        warnings: About the input.
        settings: All that were chosen, and the size of the discretisation.
        critical_points: Where the resonances of dispersive materials accumulate.
        left_out: Those whose neighbourhoods weren't searched.
        fits: The pole model of each material that came from optical data.
        timings: Seconds by stage.
    """

    def __init__(self, record: Record) -> None:
        solution = record.solution
        report = record.report
        self._record = record
        self._solution = solution
        self.problem = record.problem
        self.unit = solution.structure.unit
        self.fits: dict[str, MaterialFit] = solution.structure.fits
        self.settings = report.settings
        self.timings = report.timings
        self.shortfalls = report.shortfalls
        self.warnings = report.warnings
        self.critical_points = report.critical_points
        self.left_out = report.left_out
        mode = partial(Mode, _solution=solution, _length_unit=self.problem.length_unit, _lattice=self.problem.lattice)
        self.modes = tuple(mode(**vars(row)) for row in record.modes)
        self.resonances = tuple(mode for mode in self.modes if mode.status == RESONANCE)

    def __str__(self) -> str:
        return format_table(self._record)

    def __repr__(self) -> str:
        return f"<Spectrum: {conclusion(self._record)}>"

    @property
    def converged(self) -> bool:
        """Whether the list is complete, clean and within the tolerance."""
        return self._record.converged

    def sorted(self, threshold: float) -> "Spectrum":
        """The same modes, judged at another threshold of the indicator. A change of status is a shortfall."""
        return Spectrum(self._record.at_threshold(threshold))

    def save(self, folder: str | Path, *, plots: bool = True) -> None:
        """Write the table, the summary and the fields, and with `plots` the pictures and the report."""
        save(self._record, Path(folder), plots)

    def plot(self, file: "Destination" = None, *, axes: "Axes | None" = None) -> "Figure | ScalarMappable | None":
        """Draw the complex plane with Matplotlib.

        Args:
            file: Where to write a new figure.
            axes: To draw into, in place of a new figure.

        Returns:
            The new figure on rank 0 and None elsewhere; or with `axes`, what a colour bar needs.
        """
        from fenics_resonances.pictures.spectrum import plot_spectrum

        return plot_spectrum(self._record, file, axes)

    def l2_indicators(self, modes: Sequence[Mode] | None = None) -> list[L2Indicator]:
        """The full ‖u - K(ω)u‖ with its pointwise bounds, for some of `modes` or all. It is slow beyond 1D."""
        solution = self._solution
        # An exterior that has none refuses, also if there is no mode.
        solution.scatterer.green_function()
        columns = [self.modes.index(mode) for mode in (self.modes if modes is None else modes)]
        found: dict[int, L2Indicator] = {}
        for sector, own in solution.by_sector(columns):
            chosen, space = np.array(columns)[own], solution.space.in_sector(sector)
            found |= zip(
                own, l2_indicators(solution.scatterer, space, solution.omega[chosen], solution.fields[:, chosen])
            )
        return [found[i] for i in range(len(columns))]

    def derivatives(self, material: str | Mapping[str, float], key: str | None = None) -> np.ndarray:
        """The complex dω/dp of each of `resonances`, in the window's unit for each unit of p.

        The copies of a multiple resonance get its branches' slopes. Where the errors leave it open whether close
        resonances are such copies, and that matters, there is a `ShortfallWarning`.

        Args:
            material: Its name, "background", or for an unnamed one its key, like "shapes[0].material". Or the
                key of a length or an angle of a shape, like "shapes[0].radius". Or several such keys that change
                together, each with its derivative by p.
            key: Which of a material's values p is; by default the one that it gives. For a dispersive material, p is a
                constant added to its permittivity.
        """
        errors = {mode.number: mode.error_estimate for mode in self.resonances}
        if isinstance(material, str) and not names_a_length(self.problem, material):
            return material_derivatives(self.problem, self._solution, errors, material, key)
        if key is not None:
            raise InputError("key: it chooses among a material's values; leave it out for a length")
        rates = {material: 1.0} if isinstance(material, str) else material
        return shape_derivatives(self.problem, self._solution, errors, rates)

    def _without_lattice(self, source: Source) -> tuple[Solution, PlaneWave | PointSource]:
        """The solution and the source, if they suit the driven problem of one structure alone."""
        if isinstance(source, IncidentOrder):
            raise InputError("source: only a lattice has an IncidentOrder; give a PlaneWave or a PointSource")
        if self.problem.solver.is_whispering:
            raise InputError("source: this mesh holds only high azimuthal orders; solve without azimuthal_orders")
        return self._solution, source

    def response(self, source: Source, frequencies: ArrayLike) -> Response | LatticeResponse:
        """Solve the driven problem on this spectrum's operator.

        Args:
            source: On a lattice, a `PlaneWave` keeps its angle, whatever the spectrum's Bloch vector is. An
                `IncidentOrder` keeps that Bloch vector.
            frequencies: A list of real ones in the window, in its unit. Each takes one factorisation.
        """
        if self.problem.lattice:
            return solve_lattice(self._solution, self.problem.lattice, source, frequencies)
        return solve_driven(*self._without_lattice(source), frequencies)

    def expansion(
        self, source: Source, frequencies: ArrayLike, *, tolerance: float = 1e-3
    ) -> Expansion | LatticeExpansion:
        """The same response from the resonances and a smooth background, at the cost of a few solves.

        Args:
            source: On a lattice, one that keeps the spectrum's Bloch vector: an `IncidentOrder`, or at the zone's
                centre a `PlaneWave` along the normal.
            frequencies: As for `response`.
            tolerance: The relative difference from direct solves that is allowed without a `ShortfallWarning`.
        """
        if self.problem.lattice:
            radiates = {mode.number: any(order.share for order in mode.orders()) for mode in self.resonances}
            return expand_lattice(self._solution, self.problem.lattice, radiates, source, frequencies, tolerance)
        solution, source = self._without_lattice(source)
        return expand(solution, [mode.number for mode in self.resonances], source, frequencies, tolerance)


def load(folder: str | Path, *, comm: MPI.Comm = MPI.COMM_WORLD) -> Spectrum:
    """The spectrum that was saved in a folder, on any number of ranks. Collective."""
    return Spectrum(read_archive(comm, Path(folder) / ARCHIVE))
