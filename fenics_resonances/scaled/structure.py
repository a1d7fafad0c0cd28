"""Units, converted once: from a problem to a structure of size one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.dispersion.choice import RANGE_SLACK, fit_optical_data
from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR, Slabs
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.periods import bloch_phases
from fenics_resonances.optical_data.reading import read_optical_data
from fenics_resonances.problem.materials import METAL_CITATION, METAL_RANGES, Material, metal_model
from fenics_resonances.problem.model import Problem, Window
from fenics_resonances.problem.units import METRES, RADIANS_PER_SECOND
from fenics_resonances.scaled.coefficients import Coefficients
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.physics import PHYSICS, Physics
from fenics_resonances.scaled.stack import visible_slabs
from fenics_resonances.scaled.window import ScaledWindow

# The mesh must reach each plane of the layers, so none may be further from the centre than this scaled length.
FURTHEST_PLANE = 500
# Nor may one be further than this phase in the background, in radians.
MOST_PHASE_TO_PLANE = 300
# Bloch fractions that agree to so many decimals differ by rounding.
BLOCH_DIGITS = 14


@dataclass(frozen=True)
class Part:
    """A region as the problem gives it: where its material is named, what stands there, and its centre."""

    key: str
    given: str | Material
    origin: tuple[float, ...]


@dataclass(frozen=True)
class ScaledStructure:
    """The resonators inside the unit ball, in a background with ρ = η = 1, which layers may cover.

    Attributes:
        media: By region; region 0 is the background.
        unit: Of the user's frequencies, or None.
        frequency: The scaled unit of frequency, in that unit.
        wavelength: The user's wavelength at the scaled frequency 1.
        fits: Of the materials that come from optical data, by name.
        slabs: Of the layers, if there are any.
        bloch: For each of the frame's periods aⱼ, the fraction in u(x + aⱼ) = exp(2πi·blochⱼ) u(x).
    """

    frame: Frame
    media: tuple[Medium, ...]
    window: ScaledWindow
    unit: str | None
    frequency: float
    wavelength: float
    fits: dict[str, MaterialFit] = field(default_factory=dict)
    slabs: Slabs | None = None
    bloch: tuple[float, ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.frame.center)

    @property
    def physics(self) -> Physics:
        return self.media[0].physics

    @property
    def amplitude(self) -> float:
        """The factor that gives a field the norm ∫ηu² = 1 in the user's lengths, with the true η."""
        _, eta = self.physics.coefficients(self.media[0].background.values)
        volume = self.frame.length**self.dimension
        return (complex(eta).real * volume) ** -0.5

    @property
    def has_real_phases(self) -> bool:
        """Whether each period multiplies the fields by 1 or -1, so that time reversal keeps the Bloch vector."""
        return bool(np.isin(bloch_phases(np.array(self.bloch)), (1, -1)).all())

    def into_cell(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The images in the unit cell of scaled points that are rows, and the field at each over that at its image."""
        if not self.frame.periods:
            return x, np.ones(len(x))
        cells = np.round(x @ np.linalg.pinv(self.frame.periods))
        return x - cells @ np.array(self.frame.periods), bloch_phases(cells @ np.array(self.bloch))

    @property
    def all_slabs(self) -> Slabs:
        """Those of the layers, or else the background as the only one."""
        return self.slabs or Slabs((), (AIR,))

    @cached_property
    def reference(self) -> Slabs:
        """The medium that the resonators differ from. In 1D, all between the two half-spaces counts as a resonator."""
        slabs = self.slabs
        if not slabs:
            return Slabs((), (AIR,))
        if self.dimension > 1 or len(slabs.planes) < 2:
            return slabs
        lowest = slabs.regions[0]
        highest = slabs.regions[-1]
        plane = slabs.planes[-1] if self.media[highest].is_wall else slabs.planes[0]
        return Slabs((plane,), (lowest, highest))

    def reference_at(self, x: np.ndarray, omega: np.ndarray) -> np.ndarray:
        """The reference medium's ρ and η at scaled points, by (coefficient, ..., frequency).

        Without layers, the last axes have the length one.
        """
        if not self.slabs:
            return np.ones((2,) + (1,) * x.ndim)
        by_slab = [self.media[region].uniform(omega) for region in self.reference.regions]
        slabs = self.reference.index_at(x)
        return np.stack(by_slab, axis=1)[:, slabs]

    @property
    def open_regions(self) -> list[int]:
        """The regions that waves can enter."""
        return [region for region, medium in enumerate(self.media) if not medium.is_wall]

    @property
    def resonator_regions(self) -> list[int]:
        """The open regions that may differ from the reference medium."""
        regions = self.open_regions
        if not self.slabs:
            return [region for region in regions if not self.media[region].is_background]
        if self.slabs != self.reference:
            return regions
        return [region for region in regions if region not in self.slabs.regions]

    def regions_of(self, regions: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The media of some cells, from their regions and a point of each. In a PML, the layers run on."""
        return np.where(regions < 0, self.reference.region_at(points), regions)

    @property
    def wall_regions(self) -> list[int]:
        return [region for region, medium in enumerate(self.media) if medium.is_wall]

    @property
    def essential_walls(self) -> list[int]:
        """The regions at which the unknown vanishes."""
        return [region for region, medium in enumerate(self.media) if medium.is_essential_wall]

    def coefficients_at(self, x: np.ndarray, regions: np.ndarray, omega: np.ndarray) -> Coefficients:
        """The relative ρ and η by (point, frequency).

        Args:
            x: Scaled points as rows.
            regions: The region of each. A PML's counts as the background.
            omega: Scaled frequencies.
        """
        regions = np.maximum(regions, AIR)
        parts = []
        for region in np.unique(regions):
            is_own = regions == region
            parts.append((is_own, self.media[region].at(x[is_own], omega)))
        return Coefficients.gathered((len(x), len(omega)), parts)

    def scaled_points(self, points: ArrayLike) -> tuple[np.ndarray, tuple[int, ...]]:
        """A user's points as scaled rows, and the shape of one value for each. In 1D they are plain numbers."""
        x = np.asarray(points, dtype=float)
        d = self.dimension
        if d == 1 and (x.ndim < 2 or x.shape[-1] != 1):
            x = x[..., None]
        if x.shape[-1:] != (d,) or not np.isfinite(x).all():
            raise InputError(f"points: each needs {d} finite coordinates, along the last axis; the shape is {x.shape}")
        return self.frame.scaled(x.reshape(-1, d)), x.shape[:-1]

    def describe(self, omega: complex) -> str:
        """A scaled frequency as the user would write it."""
        value = omega * self.frequency
        return f"{value.real:.5g}{value.imag:+.4g}i {self.unit or ''}".strip()

    def frequency_in(self, unit: str | None) -> float:
        """The scaled unit of frequency, in another unit."""
        if unit and self.unit:
            return self.frequency * RADIANS_PER_SECOND[self.unit] / RADIANS_PER_SECOND[unit]
        return self.frequency


def _scale_window(window: Window, frequency: float, wavelength: float) -> ScaledWindow:
    """A user's window, for the user's frequency and wavelength at the scaled frequency 1."""
    if window.wavelength:
        shortest, longest = window.wavelength
        left = wavelength / longest
        right = wavelength / shortest
    else:
        left, right = (np.array(window.real) / frequency).tolist()
    if window.min_q:
        bottom = -right / (2 * window.min_q)
        top = 0
    else:
        bottom, top = (np.array(window.imag) / frequency).tolist()
    return ScaledWindow(FrequencyBox(left, right, bottom, top), window.min_q)


def _bare_structure(problem: Problem, frame: Frame) -> ScaledStructure:
    """The scales and the window, with no medium yet.

    The unit of frequency is c/L, for the speed c in the background and the frame's length L.
    """
    if problem.window is None:
        raise InputError("window: missing; add a [window] with real and imag, or pass one to solve")
    physics = PHYSICS[problem.physics]
    speed = physics.speed(problem.material(problem.background).values)
    frequency = speed / frame.length
    unit = problem.frequency_unit
    if problem.length_unit and unit:
        per_second = physics.unit_of_speed / METRES[problem.length_unit]
        frequency *= per_second / RADIANS_PER_SECOND[unit]
    wavelength = 2 * np.pi * frame.length
    if physics.is_light:
        # The wavelengths of light are given in vacuum.
        wavelength /= speed
    window = _scale_window(problem.window, frequency, wavelength)
    return ScaledStructure(frame, (), window, unit, frequency, wavelength)


def scaled_window(problem: Problem, frame: Frame) -> ScaledWindow:
    """The problem's window alone, for which no material is read or fitted."""
    return _bare_structure(problem, frame).window


def check_reach_of_layers(problem: Problem, frame: Frame) -> None:
    """Refuse layers with a plane too far away for the mesh to reach."""
    slabs = visible_slabs(problem, frame, 0)
    if not slabs or not slabs.planes:
        return
    highest_frequency = scaled_window(problem, frame).box.right
    furthest = min(FURTHEST_PLANE, MOST_PHASE_TO_PLANE / highest_frequency)
    for plane in slabs.planes:
        if abs(plane) > max(furthest, 1):
            bound = frame.center[-1] + plane * frame.length
            raise InputError(
                f"layers: the bound {bound:.6g} is too far from the shapes to mesh. "
                "Give so thick a layer as a half-space, with inf or -inf, or check the units"
            )


def _range_warnings(metal: str, in_ev: FrequencyBox) -> list[str]:
    """A warning if the window leaves the range of a built-in metal's model."""
    low, high = METAL_RANGES[metal]
    if (1 - RANGE_SLACK) * low <= in_ev.left and in_ev.right <= (1 + RANGE_SLACK) * high:
        return []
    return [
        f"the model of {metal} ({METAL_CITATION}) was fitted from {low:g} to {high:g} eV, "
        f"and the window is {in_ev.left:.3g} to {in_ev.right:.3g} eV"
    ]


def _bloch_fractions(problem: Problem, frame: Frame) -> tuple[float, ...]:
    """Those for the frame's periods, each of which is a sum of whole multiples of the problem's vectors."""
    if not (problem.lattice and frame.periods):
        return ()
    multiples = np.round(frame.length * np.array(frame.periods) @ np.linalg.pinv(problem.lattice.vectors))
    # A sum such as ⅔ + ⅓ must come out whole.
    return tuple((multiples @ problem.lattice.fractions).round(BLOCH_DIGITS).tolist())


def scale_problem(
    problem: Problem, frame: Frame, parts: Sequence[Part], fits: dict[str, MaterialFit] | None = None
) -> tuple[ScaledStructure, list[str]]:
    """The scaled structure, and warnings about its materials.

    Args:
        problem: In the user's units, with a window.
        frame: The centre and the unit of length.
        parts: One for each region after the background: the shapes or a mesh's groups, and then the layers.
        fits: Those of optical data that are known already, by name. Any other data are fitted here.
    """
    bare = _bare_structure(problem, frame)
    fits = dict(fits or {})
    warnings = []
    in_ev = bare.window.box.scaled(bare.frequency_in("eV"))
    background = problem.material(problem.background)
    physics = PHYSICS[problem.physics]
    media = [Medium("background", background, background, physics, frame, frame.center)]
    # A material without a name is called after the first place that uses it.
    first_uses: dict[Material, str] = {}
    for part in parts:
        material = problem.material(part.given)
        is_named = isinstance(part.given, str)
        name = f"materials.{part.given}" if is_named else first_uses.setdefault(material, part.key)
        if material.metal:
            warnings += _range_warnings(material.metal, in_ev)
            material = Material(drude_lorentz=metal_model(material.metal))
        elif material.file:
            if name not in fits:
                data = read_optical_data(material.file, material.wavelength_unit, material.columns)
                fits[name] = fit_optical_data(name, data, in_ev)
            material = Material(drude_lorentz=fits[name].model)
        model = material.drude_lorentz
        frequency = bare.frequency_in(model.unit if model else None)
        medium = Medium(name, material, background, physics, frame, part.origin, frequency)
        media.append(medium)

    slabs = visible_slabs(problem, frame, len(parts) - len(problem.all_layers))
    structure = replace(bare, media=tuple(media), fits=fits, slabs=slabs, bloch=_bloch_fractions(problem, frame))
    distinct_warnings = list(dict.fromkeys(warnings))
    return structure, distinct_warnings
