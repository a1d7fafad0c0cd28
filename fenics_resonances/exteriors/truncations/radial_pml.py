"""The radial perfectly matched layer, closed by u = 0. `Truncation` describes the methods."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.stretch import Stretch
from fenics_resonances.assembly.truncation import Boundary, Effects, PlainTruncation, Stored
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.free_waves import FREE_WAVES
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

# By default the layer is this thick, and ramps up over this share of itself. After a given ramp it goes on this far.
THICKNESS, RAMP_SHARE, BEYOND_RAMP = 1.0, 0.75, 0.3
# A reflection R moves an eigenvalue by up to about this multiple of R, for a mode that is strong at the layer.
EFFECT_OF_REFLECTION = 300
# With a stronger reflection than this, a resonance needn't appear at all.
MOST_REFLECTION = 1e-2
# The layer's own modes lie along arg ω = -arctan(strength). The slope of that line is more than this multiple of
# the steepest in the window.
CLEAR_OF_OWN_MODES = 2
# Phase that a cell must hold for each unit of change in log r̃ (the harmonics' powers) and in log α (the tensor's 1/α).
PHASE_PER_LOG_RADIUS, PHASE_PER_LOG_STRETCH = 2, 3
# A stretched wave is harder to follow than a real one, so a cell holds only this share of its usual phase.
SHARE_OF_PHASE = 0.7
# The estimate samples the field at so many points, and allows this factor for that and for oblique waves.
SAMPLE_POINTS, SAFETY = 40, 3
# The shells are on average this much wider than the physical domain.
WIDTH_OF_SHELLS = 1.3


@dataclass(frozen=True)
class RadialPml(PlainTruncation):
    """A PML from `radius` to `outer_radius`, which reaches its full `strength` at `ramp_radius`.

    Attributes:
        shells: The radii of its cells.
    """

    radius: float
    ramp_radius: float
    outer_radius: float
    strength: float
    shells: Sequence[float] = ()
    deficiencies: list[str] = field(default_factory=list)

    @classmethod
    def chosen(cls, requirements: Requirements, radius: float) -> "RadialPml":
        """One that reflects little at the window's lowest and deepest corner, and whose own modes lie below that."""
        settings, omega, length = requirements.settings, requirements.omega, requirements.waves.structure.frame.length
        ramp, outer = ((r or 0) / length for r in (settings.pml_ramp_radius, settings.pml_outer_radius))
        for key, value in (("pml_ramp_radius", ramp), ("pml_outer_radius", outer)):
            if 0 < value <= radius:
                raise InputError(f"solver.{key}: must be beyond the PML's start at {radius * length:.6g}")
        outer = outer or (ramp + BEYOND_RAMP if ramp else radius + THICKNESS)
        # This inverts `reflection`.
        attenuation = np.log(EFFECT_OF_REFLECTION / requirements.accuracy) / 2
        absorbing = ((attenuation - omega.imag * (outer - radius)) / (omega.real * outer)).max()
        clear = 1 + CLEAR_OF_OWN_MODES * (-omega.imag / omega.real).max()
        strength = settings.pml_strength or float(max(absorbing, clear))
        layer = cls(radius, ramp or radius + RAMP_SHARE * (outer - radius), outer, strength)
        return replace(layer, shells=layer._shells(requirements), deficiencies=layer._deficiencies(requirements))

    @property
    def domain(self) -> BallOfAir:
        return BallOfAir(self.radius)

    @property
    def stretch(self) -> Stretch:
        return Stretch(radial_pml_tensors, (self.radius, self.ramp_radius, self.strength))

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return _Stretched(self, assembler.space, structure.frame)

    def extended(self, cells: Cells) -> Cells:
        return add_radial_pml(cells, self.shells)

    def added_cells(self, dimension: int, size: float) -> float:
        """Each facet of the boundary becomes `dimension` cells in each shell."""
        area = FREE_WAVES[dimension].sphere_area * (WIDTH_OF_SHELLS * self.radius) ** (dimension - 1)
        return (len(self.shells) - 1) * dimension * area / size ** (dimension - 1)

    def reflection(self, omega: np.ndarray) -> np.ndarray:
        """The amplitude with which an outgoing wave returns from the layer's end."""
        path = (1 + 1j * self.strength) * self.outer_radius - self.radius
        return np.exp(np.minimum(-2 * (omega * path).imag, 0))

    def _phase_along(self, r: np.ndarray, omega: np.ndarray, degree: int) -> np.ndarray:
        """The phase that cells must hold from the first radius to each. It counts less where a wave has decayed."""
        ramp = fifth_order_ramp(np.minimum((r - self.radius) / (self.ramp_radius - self.radius), 1))[0]
        stretched = (1 + 1j * self.strength * ramp) * r
        stretch = np.gradient(stretched, r)
        rate = abs(omega[:, None] * stretch) + PHASE_PER_LOG_RADIUS * abs(stretch / stretched)
        rate += PHASE_PER_LOG_STRETCH * abs(np.gradient(stretch, r) / stretch)
        # The error goes as (amplitude)² h^(2p), so a cell may grow as the amplitude to the power -1/p.
        decay = (omega[:, None] * (stretched - self.radius)).imag
        weight = np.exp(-np.minimum(decay / degree, 50))
        return np.append(0, np.cumsum((rate * weight).max(axis=0)[1:] * np.diff(r)))

    def _shells(self, requirements: Requirements) -> tuple[float, ...]:
        """Each wave is resolved in the stretched radius until it has decayed, unless the user has fixed all."""
        settings, omega, degree = requirements.settings, requirements.omega, requirements.degree
        size = (settings.mesh_size or 0) / requirements.waves.structure.frame.length
        shells = [self.radius]
        phase = max(requirements.phase(np.inf), abs(omega).max() * size)
        for start, end in ((self.radius, self.ramp_radius), (self.ramp_radius, self.outer_radius)):
            r = np.linspace(start, end, 400)
            if size and settings.pml_strength:
                cells = (r - start) / size
            else:
                cells = self._phase_along(r, omega, degree) / (SHARE_OF_PHASE * phase)
            count = max(int(np.ceil(cells[-1] - 1e-9)), 1)
            shells += [*np.interp(np.arange(1, count) * cells[-1] / count, cells, r).tolist(), end]
        return tuple(shells)

    def _deficiencies(self, requirements: Requirements) -> list[str]:
        structure, omega = requirements.waves.structure, requirements.omega
        reflection = self.reflection(omega)
        if reflection.max() <= MOST_REFLECTION:
            return []
        return [
            f"the PML is too weak to show resonances near {structure.describe(omega[reflection.argmax()])}; "
            "raise solver.pml_strength or solver.pml_outer_radius, or leave them out"
        ]

    def settings(self, length: float) -> dict[str, float]:
        radii = {"radius": self.radius, "pml_ramp_radius": self.ramp_radius, "pml_outer_radius": self.outer_radius}
        return {key: radius * length for key, radius in radii.items()} | {"pml_strength": self.strength}

    def stored(self) -> Stored:
        return stored_fields(self)


class _Stretched(Boundary):
    def __init__(self, layer: RadialPml, space: Space, frame: Frame) -> None:
        self._layer, self._space, self._frame = layer, space, frame

    def effects(self, omega: np.ndarray, vectors: Eigenvectors) -> Effects:
        """The reflection R changes the map at the layer's start by 2ωR, and so ω by 2ωR ∫vu."""
        waves, radius = FREE_WAVES[self._space.dimension], self._layer.radius
        probe = Probe(self._space, self._frame.folded(radius * waves.spread_directions(SAMPLE_POINTS)))
        values = vectors.mapped(self._space.with_ghosts).mapped(probe.values)
        mean_square = values.mean_of(lambda u: (abs(u) ** 2).reshape(-1, len(omega)).sum(axis=0)) / SAMPLE_POINTS
        area = waves.sphere_area * radius ** (waves.dimension - 1) / self._frame.copies
        return Effects.without_drift(SAFETY * 2 * self._layer.reflection(omega) * area * mean_square)
