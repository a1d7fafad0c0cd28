"""The radial PML, closed by u = 0. `Truncation` describes the methods.

It stretches r to r̃ = (1 + iσ̃(r)) r, where σ̃ rises from 0 at the radius a to the strength σ. An outgoing wave returns
from its end at the radius b with the amplitude

    R = exp(-2 Im[ω((1 + iσ)b - a)]).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.stretch import Stretch
from fenics_resonances.assembly.truncation import Boundary, Effects, PlainTruncation, Stored
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.truncations.pml_rules import (
    MOST_REFLECTION,
    SAFETY,
    SHARE_OF_PHASE,
    equal_shells,
    running_total,
    whole_shells,
)
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.exteriors.truncations.storing import stored_fields
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.pml import fifth_order_ramp, radial_pml_tensors
from fenics_resonances.geometries.domains import BallOfAir
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.pml_cells import add_radial_pml
from fenics_resonances.scaled.structure import ScaledStructure

# The PML's thickness, if the user gives neither of its radii.
THICKNESS = 1.0
# The share of the thickness over which σ̃ rises, if the user doesn't say where the ramp ends.
RAMP_SHARE = 0.75
# The PML goes on this far after a given ramp, if the user doesn't say where it ends.
BEYOND_RAMP = 0.3
# A reflection R moves an eigenvalue by up to about this multiple of R, for a mode that is strong at the PML.
EFFECT_OF_REFLECTION = 300
# The PML's own modes lie along arg ω = -arctan σ. The slope of that line is more than this multiple of the steepest
# in the window.
CLEAR_OF_OWN_MODES = 2
# The phase that a cell must hold for each unit of change in log r̃, for the harmonics' powers of r̃.
PHASE_PER_LOG_RADIUS = 2
# The phase that a cell must hold for each unit of change in log α, where α = dr̃/dr, for the tensor's 1/α.
PHASE_PER_LOG_STRETCH = 3
# The phase is integrated on so many radii across the ramp, and on as many beyond it.
SAMPLED_RADII = 400
# A wave's weight in that integral falls no lower than e to minus this power, so that the integral keeps rising.
MOST_DECAY = 50
# The error estimate samples the field at so many points of the PML's start.
SAMPLE_POINTS = 40
# The shells are on average this much wider than the physical domain.
WIDTH_OF_SHELLS = 1.3


def _given_radius(key: str, given: float | None, start: float, length: float) -> float | None:
    """A radius from `[solver]`, scaled. It must lie beyond the PML's start."""
    if given is None:
        return None
    if given / length <= start:
        raise InputError(f"solver.{key}: must be beyond the PML's start at {start * length:.6g}")
    return given / length


def _ramp_and_outer_radius(requirements: Requirements, start: float) -> tuple[float, float]:
    """Where σ̃ reaches σ and where the PML ends: the user's radii, or the defaults."""
    settings = requirements.settings
    length = requirements.length
    ramp = _given_radius("pml_ramp_radius", settings.pml_ramp_radius, start, length)
    outer = _given_radius("pml_outer_radius", settings.pml_outer_radius, start, length)
    if outer is None:
        outer = start + THICKNESS if ramp is None else ramp + BEYOND_RAMP
    if ramp is None:
        ramp = start + RAMP_SHARE * (outer - start)
    return ramp, outer


def _strength_needed(omega: np.ndarray, accuracy: float, start: float, outer: float) -> float:
    """The least σ that reflects too little to matter at every ω, and puts the PML's own modes below them all."""
    # -log(R)/2 = (b - a) Im ω + σb Re ω
    attenuation = np.log(EFFECT_OF_REFLECTION / accuracy) / 2
    left_to_stretch = attenuation - omega.imag * (outer - start)
    absorbing = left_to_stretch / (omega.real * outer)
    slopes = -omega.imag / omega.real
    clear = 1 + CLEAR_OF_OWN_MODES * slopes.max()
    return float(max(absorbing.max(), clear))


@dataclass(frozen=True)
class RadialPml(PlainTruncation):
    """A PML from `radius` to `outer_radius`, which reaches its full `strength` at `ramp_radius`.

    The fields' names are keys of stored results.

    Attributes:
        shells: The radii that bound its shells of cells, from `radius` on.
    """

    radius: float
    ramp_radius: float
    outer_radius: float
    strength: float
    shells: Sequence[float] = ()
    deficiencies: list[str] = field(default_factory=list)

    @classmethod
    def chosen(cls, requirements: Requirements, radius: float) -> "RadialPml":
        """A PML that reflects little at the window's lowest and deepest corner, and whose own modes lie below that."""
        ramp, outer = _ramp_and_outer_radius(requirements, radius)
        strength = requirements.settings.pml_strength
        if strength is None:
            omega = requirements.omega
            strength = _strength_needed(omega, requirements.accuracy, radius, outer)
        pml = cls(radius, ramp, outer, strength)
        shells = pml._shells(requirements)
        return replace(pml, shells=shells, deficiencies=pml._deficiencies(requirements))

    @property
    def domain(self) -> BallOfAir:
        return BallOfAir(self.radius)

    @property
    def stretch(self) -> Stretch:
        numbers = (self.radius, self.ramp_radius, self.strength)
        return Stretch(radial_pml_tensors, numbers)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return _RadialBoundary(self, assembler.space, structure.frame)

    def extended(self, cells: Cells) -> Cells:
        return add_radial_pml(cells, self.shells)

    def added_cells(self, dimension: int, size: float) -> float:
        # Each facet of the boundary becomes `dimension` cells in each shell.
        cells_per_facet = (len(self.shells) - 1) * dimension
        mean_radius = WIDTH_OF_SHELLS * self.radius
        area = FREE_WAVES[dimension].area_at(mean_radius)
        return cells_per_facet * area / size ** (dimension - 1)

    def reflection(self, omega: np.ndarray) -> np.ndarray:
        """R at each frequency, but at most 1."""
        path = (1 + 1j * self.strength) * self.outer_radius - self.radius
        exponent = -2 * (omega * path).imag
        return np.exp(np.minimum(exponent, 0))

    def _stretched(self, r: np.ndarray) -> np.ndarray:
        """r̃ at radii in the PML."""
        along_ramp = (r - self.radius) / (self.ramp_radius - self.radius)
        ramp, _ = fifth_order_ramp(np.minimum(along_ramp, 1))
        return (1 + 1j * self.strength * ramp) * r

    def _phase_along(self, r: np.ndarray, omega: np.ndarray, degree: int) -> np.ndarray:
        """The phase that cells must hold from the first radius to each. It counts less where a wave has decayed."""
        stretched = self._stretched(r)
        alpha = np.gradient(stretched, r)
        of_waves = abs(omega[:, None] * alpha)
        of_harmonics = PHASE_PER_LOG_RADIUS * abs(alpha / stretched)
        of_tensor = PHASE_PER_LOG_STRETCH * abs(np.gradient(alpha, r) / alpha)
        rates = of_waves + of_harmonics + of_tensor
        # The error goes as (amplitude)² h^(2p), so a cell may grow as the amplitude to the power -1/p.
        decay = (omega[:, None] * (stretched - self.radius)).imag
        weights = np.exp(-np.minimum(decay / degree, MOST_DECAY))
        highest_rate = (rates * weights).max(axis=0)
        return running_total(highest_rate[1:] * np.diff(r))

    def _cells_along(self, r: np.ndarray, requirements: Requirements) -> np.ndarray:
        """The fractional number of cells from the first radius to each.

        Each wave is resolved in the stretched radius until it has decayed, unless the user has fixed both the size of
        the cells and the strength.
        """
        settings = requirements.settings
        omega = requirements.omega
        phase_per_cell = requirements.phase(np.inf)
        if settings.mesh_size:
            size = settings.mesh_size / requirements.length
            if settings.pml_strength:
                return (r - r[0]) / size
            phase_per_cell = max(phase_per_cell, abs(omega).max() * size)
        phase = self._phase_along(r, omega, requirements.degree)
        return phase / (SHARE_OF_PHASE * phase_per_cell)

    def _shells(self, requirements: Requirements) -> tuple[float, ...]:
        """The radii of the shells. One of them is the ramp's end."""
        radii = [self.radius]
        for end in (self.ramp_radius, self.outer_radius):
            r = np.linspace(radii[-1], end, SAMPLED_RADII)
            cells = self._cells_along(r, requirements)
            count = max(whole_shells(cells[-1]), 1)
            radii += equal_shells(r, cells, count)[1:-1]
            radii.append(end)
        return tuple(radii)

    def _deficiencies(self, requirements: Requirements) -> list[str]:
        reflection = self.reflection(requirements.omega)
        if reflection.max() <= MOST_REFLECTION:
            return []
        worst = requirements.omega[reflection.argmax()]
        where = requirements.structure.describe(worst)
        return [
            f"the PML is too weak to show resonances near {where}; "
            "raise solver.pml_strength or solver.pml_outer_radius, or leave them out"
        ]

    def settings(self, length: float) -> dict[str, float]:
        return {
            "radius": self.radius * length,
            "pml_ramp_radius": self.ramp_radius * length,
            "pml_outer_radius": self.outer_radius * length,
            "pml_strength": self.strength,
        }

    def stored(self) -> Stored:
        return stored_fields(self)


class _RadialBoundary(Boundary):
    """A radial PML on one space. Its terms are in the cells, so only the estimate of its error is here."""

    def __init__(self, pml: RadialPml, space: Space, frame: Frame) -> None:
        self._pml = pml
        self._space = space
        self._frame = frame

    def effects(self, omega: np.ndarray, vectors: Eigenvectors) -> Effects:
        """The reflection R changes the map at the PML's start by 2ωR, and so ω by 2ωR ∮vu."""
        waves = FREE_WAVES[self._space.dimension]
        points = self._pml.radius * waves.spread_directions(SAMPLE_POINTS)
        probe = Probe(self._space, self._frame.folded(points))
        values = vectors.mapped(self._space.with_ghosts).mapped(probe.values)
        mean_square = values.mean_of(_sum_of_squares) / SAMPLE_POINTS
        area = waves.area_at(self._pml.radius) / self._frame.copies
        errors = SAFETY * 2 * self._pml.reflection(omega) * area * mean_square
        return Effects.without_drift(errors)


def _sum_of_squares(values: np.ndarray) -> np.ndarray:
    """Σ |u|² for each mode, from values by (point, [component,] mode)."""
    squares = abs(values) ** 2
    return squares.reshape(-1, values.shape[-1]).sum(axis=0)
