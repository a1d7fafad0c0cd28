"""The exact resonances of a problem whose variables separate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, pairwise

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import roots_in
from fenics_resonances.errors import InputError
from fenics_resonances.exact.transfer import Layers
from fenics_resonances.exteriors.harmonics import Family, harmonic_orders, real_harmonics, vector_harmonics
from fenics_resonances.geometries.frame import enclosing_frame
from fenics_resonances.geometries.shapes import Disk
from fenics_resonances.geometries.solids import Ball
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.window import Window
from fenics_resonances.scaled.critical import CriticalPoint
from fenics_resonances.scaled.structure import Part, ScaledStructure, scale_problem

# The search over orders ends after this many without a root, beyond those that the wavelength allows.
EMPTY_ORDERS = 6
# Plasmons are sought up to this order at most, to which the cylinder functions are exact.
HIGHEST_PLASMON_ORDER = 500
# The contrasts of ε are tried at so many points on each side of a box.
CONTRAST_SAMPLES = 200
# A wave that decays faster than this holds no resonance of its own.
OPAQUE = 40


@dataclass(frozen=True)
class ExactResonance:
    """A root of the separated problem.

    Attributes:
        order: The angular order m in 2D, l in 3D, and 0 in 1D.
    """

    frequency: complex
    order: int
    multiplicity: int
    _structure: ScaledStructure = field(repr=False)
    _layers: Layers = field(repr=False)

    @property
    def family(self) -> str:
        """For light in 3D, "electric" or "magnetic"; otherwise "scalar"."""
        return self._layers.family.value

    def _electric_fields(self, x: np.ndarray, omega: complex) -> np.ndarray:
        """uX, or the curl of that over ωε."""
        r, order = np.linalg.norm(x, axis=1), self.order
        u, flux, rho = self._layers.profile(order, omega, r)[..., None, None]
        vectors = vector_harmonics(x, order)[..., -2 * self.multiplicity :]
        if self._layers.family is Family.MAGNETIC:
            return u * vectors[..., 1::2]
        radial = (x / r[:, None] ** 2)[..., None] * real_harmonics(x, order)[:, None, -self.multiplicity :]
        return (np.sqrt(order * (order + 1)) * rho * u * radial + flux * vectors[..., ::2]) / omega

    def fields(self, points: ArrayLike) -> np.ndarray:
        """A basis of its fields along a new last axis, normalised as `Mode.field` is."""
        structure = self._structure
        x, shape = structure.scaled_points(points)
        omega = self.frequency / structure.frequency
        if structure.physics.is_vector:
            values = self._electric_fields(x, omega)
        elif structure.dimension == 1:
            values = self._layers.profile(0, omega, x[:, 0])[0, :, None]
        else:
            angular = real_harmonics(x, self.order)[:, -self.multiplicity :]
            values = self._layers.profile(self.order, omega, np.linalg.norm(x, axis=1))[0, :, None] * angular
        return structure.amplitude * values.reshape(shape + values.shape[1:])

    def fit(self, points: ArrayLike, values: ArrayLike) -> np.ndarray:
        """The coefficients of the combination of `fields` that is closest to values at points (least squares)."""
        return np.linalg.lstsq(self.fields(points).reshape(-1, self.multiplicity), np.ravel(values))[0]


def _separate(problem: Problem) -> tuple[ScaledStructure, Layers]:
    shapes = problem.bodies
    if problem.layers:
        raise InputError("layers: exact solutions need a uniform background")
    centers = {shape.center if isinstance(shape, Disk | Ball) else shape.dimension == 1 for shape in shapes}
    if len(centers) != 1 or False in centers or any(problem.material(shape.material).graded for shape in shapes):
        raise InputError("shapes: exact solutions need intervals, or concentric disks or balls, of ungraded materials")
    frame = enclosing_frame([shape.hull() for shape in shapes], None if True in centers else tuple(shapes[0].origin))
    structure = scale_problem(problem, frame, [Part(key, given, frame.center) for key, given in problem.uses()])[0]
    spans = [
        sorted(frame.scaled(points[:, 0])) if structure.dimension == 1 else [0, radius / frame.length]
        for points, radius in (shape.hull() for shape in shapes)
    ]
    edges = np.unique(spans)
    covering = [[0, *(i for i, (low, high) in enumerate(spans, 1) if low <= edge < high)] for edge in edges[:-1]]
    media = tuple(structure.media[regions[-1]] for regions in covering)
    if any(medium.is_wall for medium in (media if structure.dimension == 1 else media[1:])):
        raise InputError("shapes: exact solutions allow a wall only as the core of a disk or a ball")
    return structure, Layers(structure.dimension, tuple(edges), media)


def _search_boxes(structure: ScaledStructure, layers: Layers, holes: list[FrequencyBox]) -> list[FrequencyBox]:
    boxes = structure.window.boxes()
    for hole in holes:
        boxes = [part for box in boxes for part in box.without(hole)]
    for medium in layers.media:
        if dispersion := medium.dispersion:
            for point in (
                *dispersion.poles.ravel(),
                *(dispersion.where_equal(0) if structure.physics.bears_plasmons else ()),
            ):
                if any(box.contains(point) for box in boxes):
                    raise InputError(
                        f"window: it holds a critical point of {medium.name} at {structure.describe(point)}; "
                        "pass left_out=spectrum.left_out, or move the window"
                    )
    return boxes


def resonances(
    problem: Problem, window: Window | None = None, *, left_out: Sequence[CriticalPoint] = ()
) -> list[ExactResonance]:
    """Every resonance in the window, by frequency, but for the neighbourhoods that are `left_out`."""
    structure, layers = _separate(problem.replace(window=window or problem.window))
    boxes = _search_boxes(structure, layers, [p.scaled(1 / structure.frequency).neighbourhood for p in left_out])
    families = [Family.ELECTRIC, Family.MAGNETIC] if structure.physics.is_vector else [Family.SCALAR]
    found = [root for family in families for root in _roots(structure, replace(layers, family=family), boxes)]
    return sorted(found, key=lambda resonance: resonance.frequency.real)


def _highest_plasmon_order(layers: Layers, boxes: list[FrequencyBox]) -> float:
    """A bound: the sum of what curvature, retardation and the thinnest shell each allow."""
    omega = np.concatenate([box.boundary(CONTRAST_SAMPLES) for box in boxes])
    waves = [layers.wave(layer, omega) for layer, medium in enumerate(layers.media) if not medium.is_wall]
    thinnest = np.log(np.array(layers.edges[2:]) / layers.edges[1:-1]).min(initial=np.inf)
    highest = 0.0
    for (rho, k), (rho_beyond, k_beyond) in pairwise([*waves, (np.ones_like(omega), omega)]):
        contrast = abs(rho - rho_beyond) / abs(rho + rho_beyond)
        flat = np.sqrt(abs(((rho * k) ** 2 - (rho_beyond * k_beyond) ** 2) / (rho**2 - rho_beyond**2 + 1e-300)))
        orders = contrast / 2 + flat + np.log(np.maximum(contrast, 1)) / thinnest
        highest = max(highest, orders[contrast > 1].max(initial=0))
    if highest > HIGHEST_PLASMON_ORDER:
        raise InputError(
            f"window: plasmons up to about the order {highest:.0f} may resonate in it, as a permittivity is nearly "
            "minus its neighbour's; pass left_out=spectrum.left_out, or move the window"
        )
    return highest


def _roots(structure: ScaledStructure, layers: Layers, boxes: list[FrequencyBox]) -> list[ExactResonance]:
    samples = np.concatenate([box.boundary(8) for box in boxes])
    waves = [layers.wave(layer, samples) for layer, medium in enumerate(layers.media) if not medium.is_wall]
    least = max([abs(samples).max(), *(abs(k.real[abs(k.imag) < OPAQUE]).max(initial=0) for _, k in waves)])
    least += _highest_plasmon_order(layers, boxes) if structure.dimension > 1 else 0
    per_side = int(32 + 4 * max([abs(samples).max(), *(abs(k).max() for _, k in waves)]))
    found: list[ExactResonance] = []
    for order in count(int(structure.physics.is_vector)) if structure.dimension > 1 else [0]:
        if order > max([least, *(resonance.order for resonance in found)]) + EMPTY_ORDERS:
            break
        with np.errstate(all="ignore"):
            relation = partial(layers.relation, order)
            roots = np.array([root for box in boxes for root in roots_in(relation, box, per_side)], complex)
        multiplicity = int((harmonic_orders(structure.dimension, order) == order).sum())
        for root in roots[structure.window.holds(roots, 1e-12 * abs(roots))]:
            found.append(ExactResonance(complex(root * structure.frequency), order, multiplicity, structure, layers))
    return found


def frequencies(
    problem: Problem, window: Window | None = None, *, left_out: Sequence[CriticalPoint] = ()
) -> np.ndarray:
    """The frequencies of `resonances`, a multiple one as often as it occurs."""
    found = resonances(problem, window, left_out=left_out)
    return np.array([resonance.frequency for resonance in found for _ in range(resonance.multiplicity)], complex)
