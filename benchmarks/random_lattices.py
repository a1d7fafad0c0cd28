"""Seeded random lattices with exact answers: films, laminates and disks.

Each is drawn with a period of about 1 and short vectors, which is how its reference sees it. The solver gets it at
another place and scale, perhaps in real units, and perhaps by other primitive vectors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from lattice_sums import Disks
from periodic_layers import Film, Laminate, Stack, wavevectors
from random_problems import HBAR_C, Drawn, log_uniform, random_material, varied
from random_stacks import WALLS

import fenics_resonances as fr

# Those of air, in SI units.
SOUND_SPEED, DENSITY = 343.0, 1.2
# The relative error of the references. It covers the multipoles' truncation, and the ten digits of `HBAR_C`.
PRECISION = 1e-9

Reference = Stack | Laminate | Disks


@dataclass(frozen=True)
class Units:
    """The length and the frequency that are 1 for a reference, in the problem's units."""

    length: float
    frequency: float
    length_unit: str | None = None
    frequency_unit: str | None = None

    def material(self, material: fr.Material | str) -> fr.Material | str:
        if isinstance(material, str):
            return material
        if model := material.drude_lorentz:
            oscillator = fr.Oscillator(damping=model.oscillators[0].damping * self.frequency)
            plasma = model.plasma * self.frequency
            model = model.replace(plasma=plasma, oscillators=[oscillator], unit=self.frequency_unit)
            return fr.Material(drude_lorentz=model)
        if material.sound_speed and self.length_unit:
            return fr.Material(sound_speed=SOUND_SPEED * material.sound_speed, density=DENSITY * material.density)
        return material


def _units(generator: np.random.Generator, physics: str) -> Units:
    if generator.random() < 0.65:
        length = log_uniform(generator, 1e-3, 1e3)
        return Units(length, 1 / length)
    if physics == "acoustic":
        length = generator.uniform(20, 200)
        return Units(length, SOUND_SPEED / (2e-3 * np.pi * length), "mm", "Hz")
    length = generator.uniform(300, 900)
    return Units(length, HBAR_C / length, "nm", "eV")


def _scaled_window(window: fr.Window, factor: float, unit: str | None = None) -> fr.Window:
    left, right = window.real
    return fr.Window(real=(factor * left, factor * right), imag=(factor * window.imag[0], 0), unit=unit)


def _bloch(generator: np.random.Generator, count: int) -> np.ndarray:
    """Fractions that may be 0, ½, next to those, negative or beyond 1."""
    special = generator.choice([0, 0.5], count)
    nearly = special + generator.choice([-1, 1], count) * log_uniform(generator, 1e-6, 1e-2)
    ordinary = generator.uniform(-0.5, 0.5, count)
    mixed = np.where(generator.random(count) < 0.5, special, ordinary)
    fractions = generator.choice([special, nearly, ordinary, mixed], p=[0.25, 0.2, 0.4, 0.15])
    return fractions + generator.choice([0, 1, -2], count, p=[0.7, 0.15, 0.15])


def _plane_lattice(generator: np.random.Generator) -> np.ndarray:
    """Two vectors as rows: square, rectangular, hexagonal or oblique."""
    height = generator.uniform(1, 1.3)
    seconds = [(0, 1), (0, height), (0.5, 0.75**0.5), (generator.uniform(-0.5, 0.5), height)]
    return np.array([(1, 0), generator.choice(seconds, p=[0.15, 0.15, 0.2, 0.5])])


def _rotation(generator: np.random.Generator) -> np.ndarray:
    """A matrix that turns rows in the plane, or as often leaves them."""
    angle = generator.choice([0, generator.uniform(0, 2 * np.pi)])
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def _other_basis(generator: np.random.Generator, count: int) -> np.ndarray:
    """An integer matrix of determinant ±1, which takes primitive vectors and their fractions to others."""
    basis = np.eye(count)
    if generator.random() < 0.5:
        return basis
    for _ in range(count * (count > 1)):
        changed, added = generator.permutation(count)[:2]
        basis[changed] += generator.choice([-1, 1, 2]) * basis[added]
    return generator.permutation(basis) * generator.choice([-1, 1], (count, 1))


def _host(physics: str, index: float = 1.0) -> fr.Material:
    return fr.Material(sound_speed=1 / index, density=1) if physics == "acoustic" else fr.Material(index=index)


def _dielectric(generator: np.random.Generator, physics: str) -> fr.Material:
    return random_material(generator, physics, str(generator.choice(["plain", "lossy"], p=[0.65, 0.35])), 1)


def _metal(generator: np.random.Generator, window: fr.Window) -> fr.Material:
    """Constant or Drude's, with ε well below minus that of any dielectric."""
    if generator.random() < 0.4:
        return fr.Material(permittivity=complex(-generator.uniform(16, 30), generator.uniform(0.2, 2)))
    top = window.real[1]
    oscillator = fr.Oscillator(damping=top * log_uniform(generator, 0.005, 0.05))
    return fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=top * generator.uniform(4.5, 7), oscillators=[oscillator]))


def _window(generator: np.random.Generator, low: float, high: float) -> fr.Window:
    """One whose upper end lies between two values."""
    right = generator.uniform(low, high)
    depth = right * log_uniform(generator, 0.01, 0.15)
    return fr.Window(real=(right * generator.uniform(0.45, 0.8), right), imag=(-depth, 0))


def _films(generator: np.random.Generator, physics: str, window: fr.Window, most: int) -> list[Film]:
    """One of several may be a thin metal."""
    count = generator.integers(1, most + 1)
    films = [Film(_dielectric(generator, physics), generator.uniform(0.15, 0.5)) for _ in range(count)]
    if physics != "acoustic" and count > 1 and generator.random() < 0.25:
        films[generator.integers(count)] = Film(_metal(generator, window), generator.uniform(0.04, 0.12))
    return films


def _film_shapes(
    films: Sequence[Film], along: np.ndarray, corner: np.ndarray, across: np.ndarray, units: Units
) -> list:
    """Shapes that their copies join into films.

    Args:
        films: From the bottom up.
        along: The lattice's vectors along them, as rows.
        corner: Where the first shape begins.
        across: The step for each unit of thickness. It may be slanted in 2D.
        units: The other arguments are in those of the reference.
    """
    shapes = []
    along = units.length * along
    low = units.length * corner
    for film in films:
        high = low + units.length * film.thickness * across
        material = units.material(film.material)
        if len(along) == 0:
            shapes.append(fr.Interval(bounds=(low[0], high[0]), material=material))
        elif len(along) == 1:
            outline = np.array([low, low + along[0], high + along[0], high])
            shapes.append(fr.Polygon(vertices=outline.tolist(), material=material))
        else:
            outline = low + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ along
            shapes.append(fr.Prism(vertices=outline[:, :2].tolist(), bounds=(low[2], high[2]), material=material))
        low = high
    return shapes


def _across(generator: np.random.Generator, dimension: int) -> np.ndarray:
    across = np.eye(dimension)[-1]
    if dimension == 2 and generator.random() < 0.3:
        across[0] = generator.uniform(-1, 1)
    return across


def _with_first_varied(reference: Reference, step: float) -> Reference:
    """After a step in the material of the first shape."""
    if isinstance(reference, Disks):
        return reference._replace(material=varied(reference.material, step))
    first, *others = reference.films
    return reference._replace(films=[first._replace(material=varied(first.material, step)), *others])


@dataclass(frozen=True)
class Periodic:
    """A reference, with its lattice and window in its own units."""

    reference: Reference
    vectors: np.ndarray
    bloch: np.ndarray
    window: fr.Window

    def drawn(
        self, generator: np.random.Generator, units: Units, turn: np.ndarray | None = None, **parts: object
    ) -> Drawn:
        """The solver's problem.

        Args:
            generator: Draws the primitive vectors and the settings.
            units: Those of the problem.
            turn: A matrix that has turned the shapes away from the reference's axes.
            parts: The problem's shapes, layers and background, in its units.
        """
        count, dimension = self.vectors.shape
        basis = _other_basis(generator, count)
        vectors = units.length * basis @ self.vectors
        if turn is not None:
            vectors = vectors @ turn
        tolerances = (1e-3, 1e-2) if dimension == 3 else (1e-7, 1e-3)
        problem = fr.Problem(
            physics=self.reference.physics,
            lattice=fr.Lattice(vectors=vectors.tolist(), bloch=(basis @ self.bloch).tolist()),
            window=_scaled_window(self.window, units.frequency, units.frequency_unit),
            length_unit=units.length_unit,
            solver=fr.Settings(tolerance=log_uniform(generator, *tolerances)),
            **parts,
        )

        def varied_roots(step: float, window: fr.Window) -> np.ndarray:
            reference = _with_first_varied(self.reference, step)
            own_window = _scaled_window(window, 1 / units.frequency)
            return units.frequency * reference.resonances(self.vectors, self.bloch, own_window)

        # A step in a speed of sound in m/s isn't the reference's step.
        has_slopes = units.frequency_unit != "Hz"
        return Drawn(problem, dimension, partial(varied_roots, 0), PRECISION, varied_roots if has_slopes else None)


def _physics(generator: np.random.Generator, dimension: int) -> str:
    return str(generator.choice(["maxwell", "acoustic"] if dimension == 3 else ["TM", "TE", "acoustic"]))


def _along_films(generator: np.random.Generator, dimension: int) -> np.ndarray:
    """One vector fewer than the dimension, as rows, with none of the last coordinate."""
    vectors = np.eye(dimension)[:-1]
    if dimension == 3:
        vectors[:, :2] = _plane_lattice(generator) @ _rotation(generator)
    return vectors


def _below(generator: np.random.Generator, physics: str, above: fr.Material, window: fr.Window) -> fr.Material | str:
    """The same half-space as above, another one that may be lossy, a wall, or for light a metal."""
    kind = generator.choice(["same", "other", "lossy", "wall", "metal"], p=[0.25, 0.25, 0.1, 0.2, 0.2])
    if kind == "same":
        return above
    if kind == "wall":
        return str(generator.choice(WALLS[physics]))
    if kind == "metal" and physics != "acoustic":
        return _metal(generator, window)
    loss = log_uniform(generator, 1e-4, 0.05) if kind == "lossy" else 0
    return _host(physics, complex(generator.uniform(1.1, 1.7), loss))


def _drawn_stack(generator: np.random.Generator, periodic: Periodic) -> Drawn:
    """The lowest films are shapes, and the others may be layers."""
    stack = periodic.reference
    dimension = periodic.vectors.shape[1]
    units = _units(generator, stack.physics)
    corner = generator.normal(scale=3, size=dimension)
    as_shapes = generator.integers(1, len(stack.films) + 1)
    shapes = _film_shapes(stack.films[:as_shapes], periodic.vectors, corner, _across(generator, dimension), units)
    planes = units.length * (corner[-1] + np.cumsum([0, *(film.thickness for film in stack.films)]))
    layers = []
    if stack.below != stack.above:
        layers.append(fr.Layer(bounds=(-np.inf, planes[0]), material=units.material(stack.below)))
    for number in range(as_shapes, len(stack.films)):
        material = units.material(stack.films[number].material)
        layers.append(fr.Layer(bounds=tuple(planes[number : number + 2]), material=material))
    return periodic.drawn(generator, units, shapes=shapes, layers=layers, background=units.material(stack.above))


def _stack(generator: np.random.Generator, dimension: int) -> Drawn:
    physics = _physics(generator, dimension)
    window = _window(generator, 2, 3.5) if dimension == 3 else _window(generator, 3, 9)
    films = _films(generator, physics, window, most=1 if dimension == 3 else 3)
    above = _host(physics, generator.choice([1, generator.uniform(1, 1.3)]))
    stack = Stack(physics, _below(generator, physics, above, window), films, above)
    vectors = _along_films(generator, dimension)
    return _drawn_stack(generator, Periodic(stack, vectors, _bloch(generator, dimension - 1), window))


def _laminate(generator: np.random.Generator, dimension: int) -> Drawn:
    """Its last film is the background. In 2D it may be turned by any angle."""
    physics = _physics(generator, dimension)
    window = _window(generator, *{1: (4, 20), 2: (3, 7), 3: (2, 3.5)}[dimension])
    films = _films(generator, physics, window, most=1 if dimension == 3 else 3)
    gap = Film(_host(physics), generator.uniform(0.2, 0.6))
    along = _along_films(generator, dimension)
    crossing = generator.uniform(-0.5, 0.5, dimension) * (generator.random() < 0.7)
    crossing[-1] = sum(film.thickness for film in [*films, gap])
    vectors = np.vstack([along, crossing])
    periodic = Periodic(Laminate(physics, [*films, gap]), vectors, _bloch(generator, dimension), window)

    units = _units(generator, physics)
    turn = _rotation(generator) if dimension == 2 else np.eye(dimension)
    corner = generator.normal(scale=3, size=dimension)
    shapes = _film_shapes(films, along @ turn, corner, _across(generator, dimension) @ turn, units)
    return periodic.drawn(generator, units, turn, shapes=shapes, background=units.material(gap.material))


def _drawn_disks(generator: np.random.Generator, periodic: Periodic) -> Drawn:
    disks = periodic.reference
    units = _units(generator, disks.physics)
    center = units.length * generator.normal(scale=3, size=2)
    disk = fr.Disk(center=tuple(center), radius=units.length * disks.radius, material=units.material(disks.material))
    return periodic.drawn(generator, units, shapes=[disk], background=units.material(disks.host))


def _round_threshold(generator: np.random.Generator, bloch: np.ndarray) -> fr.Window:
    """A window that holds one of the first thresholds of a period of 1, in a medium of index 1."""
    thresholds = np.linalg.norm(wavevectors(np.eye(2)[:1], bloch, 9), axis=1)
    threshold = generator.choice(thresholds[thresholds > 1])
    left, right = threshold * (1 + log_uniform(generator, 0.01, 0.2) * generator.uniform(0.5, 1, 2) * (-1, 1))
    return fr.Window(real=(left, right), imag=(-threshold * log_uniform(generator, 0.005, 0.08), 0))


def periodic_films(seed: int, _: Path) -> Drawn:
    """Films as a grating, on a half-space, a metal or a wall. Most windows hold thresholds."""
    return _stack(np.random.default_rng([seed, 30]), 2)


def laminates(seed: int, _: Path) -> Drawn:
    """A crystal of films: every third in 1D, and the others on a lattice in the plane that is mostly oblique."""
    return _laminate(np.random.default_rng([seed, 31]), 2 if seed % 3 else 1)


def disk_lattices(seed: int, _: Path) -> Drawn:
    """Rows and crystals in turn, of rods, holes or wires."""
    generator = np.random.default_rng([seed, 32])
    physics = _physics(generator, 2)
    vectors = _plane_lattice(generator) @ _rotation(generator) if seed % 2 else np.eye(2)[:1]
    index = generator.choice([1, generator.uniform(1.1, 3)], p=[0.7, 0.3])
    window = _scaled_window(_window(generator, 3.5, 8), 1 / index)
    material = _dielectric(generator, physics) if index < 1.5 else _host(physics)
    if physics != "acoustic" and index == 1 and generator.random() < 0.25:
        material = _metal(generator, window)
    disks = Disks(physics, material, generator.uniform(0.15, 0.35), _host(physics, index))
    return _drawn_disks(generator, Periodic(disks, vectors, _bloch(generator, len(vectors)), window))


def near_threshold(seed: int, _: Path) -> Drawn:
    """A weak film or a row of thin rods, whose resonances lie very close to the threshold that the window holds."""
    generator = np.random.default_rng([seed, 33])
    physics = _physics(generator, 2)
    vectors, bloch = np.eye(2)[:1], _bloch(generator, 1)
    window = _round_threshold(generator, bloch)
    air = _host(physics)
    weak = _host(physics, 1 + log_uniform(generator, 0.02, 1))
    if seed % 2:
        disks = Disks(physics, weak, generator.uniform(0.08, 0.25), air)
        return _drawn_disks(generator, Periodic(disks, vectors, bloch, window))
    below = str(generator.choice(WALLS[physics])) if generator.random() < 0.3 else air
    stack = Stack(physics, below, [Film(weak, log_uniform(generator, 0.04, 0.4))], air)
    return _drawn_stack(generator, Periodic(stack, vectors, bloch, window))


def lattices_in_space(seed: int, _: Path) -> Drawn:
    """For light or sound in 3D: a film as a slab, and a laminate as a crystal, in turn."""
    family = _laminate if seed % 2 else _stack
    return family(np.random.default_rng([seed, 34]), 3)


LATTICES = (periodic_films, laminates, disk_lattices, near_threshold, lattices_in_space)
