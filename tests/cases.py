"""Problems that many tests use, and ways to compare lists of frequencies."""

import warnings
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

import fenics_resonances as fr

GLASS = fr.Material(index=2)
HBAR_C = 197.326980459  # eV nm

# From NEP-PACK, test/dtn_dimer.jl: the dimer of Araújo, Engström and Jarlebring.
DIMER_RESONANCES = np.array([
    1.0986166110791 - 1.00574509569j,
    2.1655203794414 - 0.53731229019044j,
    3.9580686857936 - 0.52895955645396j,
    4.3973268773702 - 0.67108197476329j,
])  # fmt: skip
DIMER_WINDOW = fr.Window(real=(1, 4.5), imag=(-1.2, 0))


def window(left, right, depth, **more):
    return fr.Window(real=(left, right), imag=(-depth, 0), **more)


def slab(physics="TM", material=GLASS):
    return fr.Problem(
        physics=physics, shapes=[fr.Interval(bounds=(-1, 1), material=material)], window=window(0.5, 6, 1)
    )


def slab_resonances(count, index=2):
    return (np.pi * np.arange(1, count + 1) - 1j * np.log((index + 1) / (index - 1))) / (2 * index)


def disk(physics="TM", material=GLASS):
    shape = fr.Disk(center=(0.2, 0), radius=1, material=material)
    return fr.Problem(physics=physics, shapes=[shape], window=window(0.5, 3, 0.6))


def dimer():
    shapes = [fr.Disk(center=(x, 0), radius=0.25, material=GLASS) for x in (-0.375, 0.375)]
    return fr.Problem(physics="TM", shapes=shapes, window=DIMER_WINDOW)


def coated_disk(physics="TE", metal="gold", nanometre=1.0, length_unit="nm"):
    shapes = [
        fr.Disk(radius=HBAR_C * nanometre, material=metal),
        fr.Disk(radius=0.8 * HBAR_C * nanometre, material=fr.Material(permittivity=2)),
    ]
    return fr.Problem(physics=physics, shapes=shapes, length_unit=length_unit, window=window(1, 2.2, 0.2, unit="eV"))


def ball():
    shape = fr.Ball(center=(0.2, 0, 0), radius=1, material=fr.Material(sound_speed=0.5))
    return fr.Problem(physics="acoustic", shapes=[shape], window=window(0.5, 1.7, 0.4))


def ball_in_3d():
    return ball().replace(solver=fr.Settings(symmetry="none"))


def obstacle(wall, physics="acoustic", coated=False):
    shapes = [fr.Disk(center=(0.2, 0), radius=0.6 if coated else 1, material=wall)]
    coat = [fr.Disk(center=(0.2, 0), radius=1, material=GLASS)] if coated else []
    return fr.Problem(physics=physics, shapes=coat + shapes, window=window(0.4, 2.6, 1.4))


def wire_on_glass():
    return fr.Problem(
        physics="TE",
        shapes=[fr.Rectangle(center=(0, 0.3), size=(1.6, 0.6), material=fr.Material(index=3))],
        layers=[fr.Layer(bounds=(-np.inf, 0), material="glass")],
        materials={"glass": fr.Material(index=1.5)},
        window=window(1.6, 2.3, 0.35),
    )


@cache
def solved(make, *arguments, **settings):
    """One solve for all the tests that ask for it."""
    return fr.solve(make(*arguments), **settings)


def solve_roughly(problem, *arguments, **settings):
    """For discretisations that are poor on purpose."""
    with warnings.catch_warnings(action="ignore", category=fr.ShortfallWarning):
        return fr.solve(problem, *arguments, **settings)


def frequencies(modes):
    return np.array([mode.frequency for mode in getattr(modes, "resonances", modes)], complex)


def paired_errors(found, known):
    """The relative error of each found value. The lists must be equally long, and not empty."""
    assert len(found) == len(known) > 0
    distance = abs(np.asarray(found)[:, None] / np.asarray(known) - 1)
    return distance[linear_sum_assignment(distance)]


def assert_keeps_promise(spectrum, known=None, precision=1e-12):
    """Complete, clean, within the tolerance, and no error over three times its estimate."""
    errors = paired_errors(frequencies(spectrum), fr.exact.frequencies(spectrum.problem) if known is None else known)
    estimates = np.array([mode.error_estimate for mode in spectrum.resonances])
    assert spectrum.converged
    assert errors.max() <= spectrum.settings["tolerance"] + precision
    assert (errors <= 3 * estimates + precision).all()
