"""The slopes of a lattice's resonances, against differences of solves."""

import gratings
import numpy as np
import pytest

import fenics_resonances as fr

STEP = 1e-3
WINDOW = fr.Window(real=(3.3, 3.55), imag=(-0.3, 0))


def frequencies(problem):
    return np.array([mode.frequency for mode in fr.solve(problem, tolerance=1e-5).resonances])


def coated(bloch, physics, substrate=1.96, film=3.0, rod=6.0, background=1.0, radius=0.3):
    materials = {"substrate": substrate, "film": film, "rod": rod, "air": background}
    layers = [gratings.substrate("substrate"), fr.Layer(bounds=(-0.3, -0.2), material="film")]
    return fr.Problem(
        physics=physics,
        lattice=fr.Lattice(vectors=[(1, 0)], bloch=bloch),
        materials={name: fr.Material(permittivity=value) for name, value in materials.items()},
        background="air",
        layers=layers,
        shapes=[fr.Disk(center=(0.1, 0.2), radius=radius, material="rod")],
        window=WINDOW,
    )


@pytest.mark.parametrize("bloch, physics", [(0.15, "TE"), (0.0, "TM")])
def test_the_slopes_by_all_the_materials_and_a_radius_add_up_to_the_change(bloch, physics):
    spectrum = fr.solve(coated(bloch, physics), tolerance=1e-5)
    values = {"substrate": 1.96, "film": 3.0, "rod": 6.0, "background": 1.0, "radius": 0.3}
    rates = {"substrate": 3.0, "film": -2.0, "rod": 1.0, "background": 0.7, "radius": -0.1}
    slopes = [rate * spectrum.derivatives(name.replace("radius", "shapes[0].radius")) for name, rate in rates.items()]
    ahead, behind = (
        frequencies(coated(bloch, physics, **{name: values[name] + step * rates[name] for name in values}))
        for step in (STEP, -STEP)
    )
    assert len(ahead) and abs(np.array(slopes)).min() > 5e-3
    assert sum(slopes) == pytest.approx((ahead - behind) / (2 * STEP), abs=5e-4)


def test_an_interface_that_crosses_the_cells_faces_moves_alike_on_both():
    def holes(radius):
        disk = fr.Disk(center=(0.1, 0.2), radius=radius, material=fr.Material(permittivity=6))
        return gratings.crystal().problem.replace(shapes=[disk], window=fr.Window(real=(0.5, 2.2), imag=(-0.1, 0)))

    slopes = fr.solve(holes(0.58), tolerance=1e-5).derivatives("shapes[0].radius")
    expected = (frequencies(holes(0.58 + STEP)) - frequencies(holes(0.58 - STEP))) / (2 * STEP)
    assert len(slopes) and slopes == pytest.approx(expected, rel=2e-3)


def test_moving_the_only_shape_along_the_lattice_changes_nothing():
    assert abs(gratings.on_glass().derivatives("shapes[0].center[0]")).max() < 1e-2
