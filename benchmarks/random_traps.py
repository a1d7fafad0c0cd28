"""Seeded random problems where a wrong list is likeliest: where two degrees could lack the same mode, and agree."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from random_problems import Drawn, layers, light, log_uniform, random_material, separable, walls
from random_stacks import WALLS, half_on_wall, in_host, plug_in_duct, plug_relation, roots_of, stacks

import fenics_resonances as fr

# A mode is near a cut-off within this share of it. The solver leaves out the second share on each side.
NEAR_CUT_OFF, LEFT_OUT = 0.05, 0.011
# The metal that a plug changes is this many skin depths thick, which leaves e⁻¹⁸ of a mode's energy beyond it.
SKIN_DEPTHS = 9


def _with_tolerance(drawn: Drawn, tolerance: float) -> Drawn:
    return replace(drawn, problem=drawn.problem.replace(solver=drawn.problem.solver.replace(tolerance=tolerance)))


def _with_window(drawn: Drawn, left: float, right: float, depth: float) -> Drawn:
    window = fr.Window(real=(left, right), imag=(-depth, 0), unit=drawn.problem.window.unit)
    return replace(drawn, problem=drawn.problem.replace(window=window))


def _beside(generator: np.random.Generator, cut_off: float) -> fr.Window:
    """A window that ends just short of a cut-off, on either side."""
    side = generator.choice([1, -1], p=[0.7, 0.3])
    near = generator.uniform(LEFT_OUT, 0.03)
    ends = cut_off * (1 + side * np.array([near, near + generator.uniform(0.04, 0.2)]))
    return fr.Window(real=tuple(np.sort(ends)), imag=(-generator.uniform(0.1, 1), 0))


def _with_mode_near(draw: Callable[[], tuple[Drawn, float]]) -> Drawn:
    """The first problem that is drawn, with its cut-off, that has a resonance near that."""
    while True:
        drawn, cut_off = draw()
        if (abs(drawn.roots(drawn.problem.window).real / cut_off - 1) < NEAR_CUT_OFF).any():
            return drawn


def near_cut_off(seed: int, _: Path) -> Drawn:
    """A plug in a duct of width 1, whose first cut-off is π."""
    generator = np.random.default_rng([seed, 10])

    def draw() -> tuple[Drawn, float]:
        physics = str(generator.choice(["TM", "TE", "acoustic"]))
        wall, plug = str(generator.choice(WALLS[physics])), random_material(generator, physics, "plain", 1)
        return plug_in_duct(physics, wall, plug, generator.uniform(0.2, 2), _beside(generator, np.pi)), np.pi

    return _with_tolerance(_with_mode_near(draw), log_uniform(generator, 1e-6, 1e-2))


def across_cut_off(seed: int, _: Path) -> Drawn:
    """The same with a window that holds the cut-off. A weak plug traps a mode very close to it."""
    generator = np.random.default_rng([seed, 20])
    physics = str(generator.choice(["TM", "TE", "acoustic"]))
    index = 1 + log_uniform(generator, 0.01, 1.5)
    plug = fr.Material(sound_speed=1 / index) if physics == "acoustic" else fr.Material(index=index)
    ends = np.pi * (1 + generator.uniform(0.02, 0.3, 2) * (-1, 1))
    window = fr.Window(real=tuple(ends), imag=(-generator.uniform(0.05, 0.6), 0))
    drawn = plug_in_duct(physics, str(generator.choice(WALLS[physics])), plug, generator.uniform(0.3, 2), window)
    return _with_tolerance(drawn, log_uniform(generator, 1e-6, 1e-2))


def _across_gap(order: int, metal: complex, omega: np.ndarray) -> np.ndarray:
    """The wavenumber across a gap of width 1 in TM. The field's depth in the metal lowers it from order · π."""
    across = np.full_like(omega, order * np.pi)
    for _ in range(40):
        across = order * np.pi - 2 * np.arctan(across / np.sqrt(omega**2 * (1 - metal) - across**2))
    return across


def _plug_between_metals(metal: complex, excess: float, length: float, window: fr.Window) -> Drawn:
    """The variables separate if the plug adds the same to ε in the gap and in the metal."""
    height = 1 + 2 * SKIN_DEPTHS / (window.real[0] * (abs(metal) - excess) ** 0.5)
    shapes = [
        fr.Rectangle(size=(length, height), material=fr.Material(permittivity=metal + excess)),
        fr.Rectangle(size=(length, 1), material=fr.Material(permittivity=1 + excess)),
    ]
    sides = [fr.Layer(bounds=b, material=fr.Material(permittivity=metal)) for b in ((-np.inf, -0.5), (0.5, np.inf))]

    def relation(order: int, is_odd: bool, omega: np.ndarray) -> np.ndarray:
        return plug_relation(_across_gap(order, metal, omega), 1, (1 + excess) ** 0.5, length, is_odd, omega)

    def roots(window: fr.Window) -> np.ndarray:
        families = [partial(relation, order, is_odd) for order in (1, 2, 3) for is_odd in (False, True)]
        return np.concatenate([roots_of(family, window) for family in families])

    return Drawn(fr.Problem(physics="TM", shapes=shapes, layers=sides, window=window), 2, roots, precision=1e-7)


def metal_guides(seed: int, _: Path) -> Drawn:
    """A plug in the gap between two lossy metals, next to the gap's cut-off."""
    generator = np.random.default_rng([seed, 11])

    def draw() -> tuple[Drawn, float]:
        metal = -log_uniform(generator, 25, 300) * complex(1, -log_uniform(generator, 1e-3, 0.05))
        cut_off = np.array([np.pi + 0j])
        for _ in range(20):
            cut_off = _across_gap(1, metal, cut_off)
        window = _beside(generator, cut_off[0].real)
        return _plug_between_metals(metal, generator.uniform(0.3, 3), generator.uniform(0.2, 2), window), cut_off[
            0
        ].real

    return _with_tolerance(_with_mode_near(draw), log_uniform(generator, 1e-5, 1e-2))


def _body_or_shell(generator: np.random.Generator, physics: str, material: fr.Material) -> list:
    body = fr.Ball if physics == "maxwell" else fr.Disk
    core = body(radius=1 - log_uniform(generator, 0.05, 0.5), material="background")
    return [body(radius=1, material=material), *([core] if generator.random() < 0.5 else [])]


def contrast_near_minus_one(seed: int, _: Path) -> Drawn:
    """A body or a shell of constant ε. Only retardation tunes its plasmons, so that any error moves them far."""
    generator = np.random.default_rng([seed, 12])
    physics = str(generator.choice(["TE", "maxwell"], p=[0.65, 0.35]))
    distance = log_uniform(generator, 0.01 if physics == "TE" else 0.12, 0.5)
    permittivity = complex(-1 - distance, distance * log_uniform(generator, 1e-4, 0.05))
    shapes = _body_or_shell(generator, physics, fr.Material(permittivity=permittivity))
    right = generator.uniform(0.5, 2)
    window = fr.Window(
        real=(right * generator.uniform(0.6, 0.9), right), imag=(-right * generator.uniform(0.03, 0.2), 0)
    )
    solver = fr.Settings(tolerance=log_uniform(generator, 1e-5, 1e-2))
    return separable(fr.Problem(physics=physics, shapes=shapes, window=window, solver=solver))


def small_bodies(seed: int, _: Path) -> Drawn:
    """Far below the wavelength: a ball or a shell of Drude metal, up to its plasmons of high order, or a bubble."""
    generator = np.random.default_rng([seed, 13])
    physics = str(generator.choice(["TE", "maxwell", "acoustic"], p=[0.35, 0.45, 0.2]))
    solver = fr.Settings(tolerance=log_uniform(generator, 1e-5, 1e-2))
    if physics == "acoustic":
        density, speed = log_uniform(generator, 1e-4, 1e-2), generator.uniform(0.15, 0.5)
        minnaert = speed * (3 * density) ** 0.5
        shapes = [fr.Ball(radius=1, material=fr.Material(sound_speed=speed, density=density))]
        window = fr.Window(real=(0.5 * minnaert, 2 * minnaert), imag=(-0.2 * minnaert, 0))
    else:
        # At the surface plasmon's frequency, ε is -1.
        surface, damping = log_uniform(generator, 0.005, 0.3), log_uniform(generator, 1e-3, 3e-2)
        model = fr.DrudeLorentz(plasma=2**0.5 * surface, oscillators=[fr.Oscillator(damping=damping * surface)])
        shapes = _body_or_shell(generator, physics, fr.Material(drude_lorentz=model))
        right = surface * (1 - log_uniform(generator, 0.03, 0.25))
        window = fr.Window(real=(right * generator.uniform(0.75, 0.95), right), imag=(-2 * damping * surface, 0))
    return separable(fr.Problem(physics=physics, shapes=shapes, window=window, solver=solver))


def _some_resonance(generator: np.random.Generator, folder: Path) -> tuple[Drawn, complex]:
    """A problem of an ordinary kind, and one of the resonances in its window."""
    kind = (layers, walls, stacks, stacks, light)[generator.integers(5)]
    for seed in count(generator.integers(10**9)):
        drawn = kind(seed, folder)
        try:
            if len(roots := drawn.roots(drawn.problem.window)):
                return drawn, complex(generator.choice(roots))
        except fr.InputError:
            continue
    raise AssertionError


def narrow_windows(seed: int, folder: Path) -> Drawn:
    """From 1% down to 0.01% wide, round a resonance, and often far deeper than wide."""
    generator = np.random.default_rng([seed, 14])
    drawn, root = _some_resonance(generator, folder)
    width = root.real * log_uniform(generator, 1e-4, 1e-2)
    left = root.real - width * generator.uniform(0.2, 0.8)
    depth = min(max(-root.imag, width) * generator.uniform(1.2, 2), -drawn.problem.window.imag[0])
    return _with_window(drawn, left, left + width, depth)


def window_edges(seed: int, folder: Path) -> Drawn:
    """A resonance lies a few tolerances inside the left, the right or the lower edge. The tolerance is loose."""
    generator = np.random.default_rng([seed, 15])
    drawn, root = _some_resonance(generator, folder)
    tolerance = log_uniform(generator, 3e-4, 1e-2)
    (left, right), bottom = drawn.problem.window.real, drawn.problem.window.imag[0]
    room = tolerance * right * generator.uniform(1.2, 3)
    edges = [
        (root.real - room, max(right, root.real + 2 * room), -bottom),
        (min(left, root.real - 2 * room), root.real + room, -bottom),
        (left, right, room - root.imag),
    ]
    return _with_tolerance(_with_window(drawn, *edges[generator.integers(3)]), tolerance)


def high_q_with_pml(seed: int, _: Path) -> Drawn:
    """Whispering-gallery modes and bubbles: in a radial PML, in a host that is given as layers, or half on a wall."""
    generator = np.random.default_rng([seed, 16])
    if generator.random() < 0.35:
        physics, density = "acoustic", log_uniform(generator, 1e-4, 1e-2)
        body = fr.Ball(radius=1, material=fr.Material(sound_speed=0.02, density=density))
        left, depth = generator.uniform(0.035, 0.06), 1e-3
        right = left * 1.25
    else:
        physics = str(generator.choice(["TM", "TE"]))
        index = complex(generator.uniform(2.2, 3.5), generator.choice([0, log_uniform(generator, 1e-9, 1e-5)]))
        body = fr.Disk(radius=1, material=fr.Material(index=index))
        left, depth = generator.uniform(9, 15) / index.real, 2e-3
        right = left * 1.1
    window = fr.Window(real=(left, right), imag=(-depth, 0))
    solver = fr.Settings(tolerance=log_uniform(generator, 1e-7, 1e-4))
    whole = fr.Problem(physics=physics, shapes=[body], window=window, solver=solver)
    surroundings = generator.choice(["radial", "host", "wall"])
    if surroundings == "radial":
        return separable(whole.replace(solver=solver.replace(truncation="pml")))
    if surroundings == "host":
        return in_host(whole, 1.1, generator.uniform(-1.5, -1.1))
    return half_on_wall(whole, str(generator.choice(WALLS[physics])))


TRAPS = (
    near_cut_off,
    across_cut_off,
    metal_guides,
    contrast_near_minus_one,
    small_bodies,
    narrow_windows,
    window_edges,
    high_q_with_pml,
)
