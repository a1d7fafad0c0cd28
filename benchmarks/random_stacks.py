"""Seeded random problems in layered backgrounds whose variables separate."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from random_problems import Drawn, log_uniform, random_material, with_slopes

import fenics_resonances as fr
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import roots_in

WALLS = {"TM": ["conductor"], "TE": ["conductor"], "maxwell": ["conductor"], "acoustic": ["hard", "soft"]}


def _is_essential(physics: str, wall: str) -> bool:
    return wall == "soft" or physics in ("TM", "maxwell")


def _coefficients(physics: str, material: fr.Material) -> tuple[complex, complex]:
    """ρ and the index."""
    if physics == "acoustic":
        return 1 / (material.density or 1), 1 / (material.sound_speed or 1)
    return material.index**-2 if physics == "TE" else 1, material.index


def roots_of(relation: Callable[[np.ndarray], np.ndarray], window: fr.Window) -> np.ndarray:
    return np.array(roots_in(relation, FrequencyBox(*window.real, window.imag[0], 0.01), 200), complex)


def _settings(generator: np.random.Generator, **more: str) -> fr.Settings:
    return fr.Settings(tolerance=log_uniform(generator, 1e-7, 1e-3), **more)


def _plain(generator: np.random.Generator, physics: str) -> fr.Material:
    return random_material(generator, physics, str(generator.choice(["plain", "lossy"])), 1)


def _films(generator: np.random.Generator) -> Drawn:
    """In 1D: up to four films on a half-space or a wall, with either truncation."""
    physics, count = str(generator.choice(["TM", "TE", "acoustic"])), generator.integers(1, 5)
    planes = generator.normal(scale=3) + np.cumsum([0, *generator.uniform(0.1, 0.6, count)])
    films = [_plain(generator, physics) for _ in range(count)]
    below = str(generator.choice(WALLS[physics])) if generator.random() < 0.3 else _plain(generator, physics)
    layers = [fr.Layer(bounds=pair, material=m) for pair, m in zip(zip([-np.inf, *planes], planes), [below, *films])]

    def relation(omega: np.ndarray) -> np.ndarray:
        """u and ρu'/ω go through the films, and must leave as a wave to the right."""
        if isinstance(below, str):
            u, flux = (0, 1) if _is_essential(physics, below) else (1, 0)
        else:
            u, flux = 1, -1j * np.prod(_coefficients(physics, below))
        for film, thickness in zip(films, np.diff(planes)):
            rho, index = _coefficients(physics, film)
            cos, sin = np.cos(omega * index * thickness), np.sin(omega * index * thickness)
            u, flux = cos * u + sin * flux / (rho * index), cos * flux - sin * rho * index * u
        return flux - 1j * u

    right = generator.uniform(3, 14)
    window = fr.Window(real=(right * generator.uniform(0.2, 0.7), right), imag=(-generator.uniform(0.3, 1.5), 0))
    solver = _settings(generator, truncation=str(generator.choice(["dtn", "pml"])))
    return Drawn(
        fr.Problem(physics=physics, layers=layers, window=window, solver=solver), 1, partial(roots_of, relation)
    )


def _round_body(generator: np.random.Generator) -> fr.Problem:
    physics = str(generator.choice(["TM", "TE", "acoustic", "maxwell"], p=[0.25, 0.25, 0.35, 0.15]))
    is_ball = physics == "maxwell" or (physics == "acoustic" and generator.random() < 0.5)
    center = tuple(generator.normal(scale=3, size=3 if is_ball else 2))
    body = (fr.Ball if is_ball else fr.Disk)(center=center, radius=1, material=_plain(generator, physics))
    right = generator.uniform(1.2, 2 if physics == "maxwell" else 4)
    window = fr.Window(real=(right * generator.uniform(0.3, 0.7), right), imag=(-generator.uniform(0.2, 0.7), 0))
    return fr.Problem(physics=physics, shapes=[body], window=window, solver=_settings(generator))


def half_on_wall(whole: fr.Problem, wall: str) -> Drawn:
    """The upper half of a disk or a ball of radius 1, on a wall. It has the whole body's even or odd modes."""
    (body,), is_odd = whole.shapes, _is_essential(whole.physics, wall)
    below = (*body.center[:-1], body.center[-1] - 0.55)
    if body.dimension == 2:
        cover = fr.Rectangle(center=below, size=(2.2, 1.1), material=wall)
    else:
        cover = fr.Cylinder(center=below, radius=1.1, height=1.1, material=wall)

    def copies(root: fr.exact.ExactResonance) -> int:
        if body.dimension == 2:
            return int(root.order > 0 or not is_odd)
        # Of the 2l + 1 harmonics, l + 1 are even. A conductor keeps the odd electric and the even magnetic ones.
        return root.order + (root.family == "magnetic" or not is_odd)

    def roots(whole: fr.Problem, window: fr.Window) -> np.ndarray:
        return np.array([root.frequency for root in fr.exact.resonances(whole, window) for _ in range(copies(root))])

    layers = [fr.Layer(bounds=(-np.inf, body.center[-1]), material=wall)]
    drawn = Drawn(whole.replace(shapes=[body, cover], layers=layers), body.dimension, partial(roots, whole))
    return with_slopes(drawn, whole, roots)


def _body_on_wall(generator: np.random.Generator) -> Drawn:
    whole = _round_body(generator)
    return half_on_wall(whole, str(generator.choice(WALLS[whole.physics])))


def in_host(body: fr.Problem, index: float, height: float) -> Drawn:
    """In a host that is given as two layers, whose plane lies at a height over the body's centre."""
    host = fr.Material(sound_speed=1 / index, density=1) if body.physics == "acoustic" else fr.Material(index=index)
    plane = body.shapes[0].center[-1] + height
    layers = [fr.Layer(bounds=bounds, material=host) for bounds in ((-np.inf, plane), (plane, np.inf))]
    immersed = body.replace(background=host)
    drawn = Drawn(body.replace(layers=layers), body.shapes[0].dimension, partial(fr.exact.frequencies, immersed))
    return with_slopes(drawn, immersed, fr.exact.frequencies)


def _body_in_host(generator: np.random.Generator) -> Drawn:
    """The layers' plane may cut the body."""
    body = _round_body(generator)
    return in_host(body, generator.uniform(1.05, 1.25), generator.choice([generator.uniform(-0.8, 0.8), -1.2]))


def plug_relation(
    across: np.ndarray | float, rho: complex, index: complex, length: float, is_odd: bool, omega: np.ndarray
) -> np.ndarray:
    """Zero at a resonance of a plug in a guide, for waves with a wavenumber across it.

    Outside, the wave is outgoing to the right of its cut-off, and decays to the left.
    """
    is_outgoing = omega.real > np.real(across)
    outside = np.where(is_outgoing, np.sqrt(omega**2 - across**2), 1j * np.sqrt(across**2 - omega**2))
    inside = np.sqrt((index * omega) ** 2 - across**2)
    cos, sinc = np.cos(inside * length / 2), np.sin(inside * length / 2) / inside
    return rho * cos - 1j * outside * sinc if is_odd else rho * inside**2 * sinc + 1j * outside * cos


def _beside_cut(window: fr.Window, cut_off: float) -> list[fr.Window]:
    """The window's parts on each side of a cut-off, less what the solver says that it leaves out."""
    left, right = window.real
    ends = [(left, min(right, cut_off * (1 - 1e-5))), (max(left, cut_off * (1 + 1e-5)), right)]
    return [window.replace(real=pair) for pair in ends if pair[0] < pair[1]]


def plug_in_duct(physics: str, wall: str, plug: fr.Material, length: float, window: fr.Window) -> Drawn:
    """A rectangle that fills a duct of width 1, whose cut-offs are the multiples of π."""

    def roots(problem: fr.Problem, window: fr.Window) -> np.ndarray:
        rho, index = _coefficients(physics, problem.shapes[0].material)
        orders = range(_is_essential(physics, wall), 6)
        return np.concatenate(
            [
                roots_of(partial(plug_relation, n * np.pi, rho, index, length, is_odd), part)
                for n in orders
                for is_odd in (False, True)
                for part in _beside_cut(window, n * np.pi)
            ]
        )

    layers = [fr.Layer(bounds=bounds, material=wall) for bounds in ((-np.inf, 0), (1, np.inf))]
    shapes = [fr.Rectangle(center=(0, 0.5), size=(length, 1), material=plug)]
    problem = fr.Problem(physics=physics, shapes=shapes, layers=layers, window=window)
    return with_slopes(Drawn(problem, 2, partial(roots, problem)), problem, roots)


def _plug_in_duct(generator: np.random.Generator) -> Drawn:
    physics = str(generator.choice(["TM", "TE", "acoustic"]))
    window = fr.Window(
        real=(generator.uniform(0.6, 2), generator.uniform(2.2, 3)), imag=(-generator.uniform(0.1, 0.6), 0)
    )
    wall, plug = str(generator.choice(WALLS[physics])), _plain(generator, physics)
    drawn = plug_in_duct(physics, wall, plug, generator.uniform(0.5, 2.5), window)
    return replace(drawn, problem=drawn.problem.replace(solver=_settings(generator)))


def stacks(seed: int, _: Path) -> Drawn:
    """Each family in turn."""
    families = (_films, _body_on_wall, _body_in_host, _plug_in_duct)
    return families[seed % len(families)](np.random.default_rng([seed, 9]))
