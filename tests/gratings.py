"""Small gratings of the period 1, each solved once for the tests that use its modes."""

from functools import cache

import numpy as np

import fenics_resonances as fr

GLASS = fr.Material(index=1.4)
METAL = fr.Material(permittivity=-8 + 0.8j)


def substrate(material=GLASS, top=-0.3):
    return fr.Layer(bounds=(-np.inf, top), material=material)


# A film of the index 2 on glass.
FILM = (substrate(), fr.Layer(bounds=(-0.3, 0), material=fr.Material(index=2)))


def rods(physics="TM", bloch=0.0, permittivity=6.0, real=(3.2, 5.2), period=1.0, **keys):
    rod = fr.Disk(center=(0.1, 0.2), radius=0.3, material=fr.Material(permittivity=permittivity))
    lattice = fr.Lattice(vectors=[(period, 0)], bloch=bloch)
    window = fr.Window(real=real, imag=(-0.3, 0))
    return fr.Problem(physics=physics, lattice=lattice, shapes=[rod], window=window, **keys)


@cache
def at_the_centre():
    """Lossless rods with two bound states, and a resonance between them."""
    return fr.solve(rods(), tolerance=1e-4)


@cache
def on_glass():
    """Lossy rods off the zone's centre. The order -1 opens at 3.59 in the glass, and at 5.03 above."""
    return fr.solve(rods("TE", 0.2, 6 + 0.1j, layers=[substrate()]), tolerance=1e-4)


@cache
def film_in_space():
    """A film on glass, with an oblique lattice that holds nothing."""
    lattice = fr.Lattice(vectors=[(0.5, 0, 0), (0.6, 0.5, 0)], bloch=(0.1, 0.05))
    window = fr.Window(real=(4.6, 4.8), imag=(-0.01, 0))
    return fr.solve(fr.Problem(physics="maxwell", lattice=lattice, layers=FILM, window=window), tolerance=1e-2)


@cache
def crystal():
    lattice = fr.Lattice(vectors=[(1, 0), (0, 1)], bloch=(0.3, 0.1))
    problem = rods().replace(lattice=lattice, window=fr.Window(real=(1.0, 3.0), imag=(-0.1, 0)))
    return fr.solve(problem, tolerance=1e-4)
