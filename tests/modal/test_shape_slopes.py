"""Slopes by the shapes' lengths, against the law of scaling and against finite differences."""

import cases
import numpy as np
import pytest
from cases import frequencies, solved, window
from running import script

import fenics_resonances as fr
from fenics_resonances.meshing import motion
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.numbering import numbered_nodes
from fenics_resonances.meshing.splitting import split_edges
from fenics_resonances.problem.parameters import with_steps

SILICON = fr.Material(index=3.5)
DRUDE = fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=3, oscillators=[fr.Oscillator(damping=0.05)]))
GROUND = fr.Layer(bounds=(-np.inf, 0), material="hard")


def problem(physics, shapes, left, right, depth, **more):
    return fr.Problem(physics=physics, shapes=shapes, window=window(left, right, depth), **more)


def pipe_in_ground():
    pipe = fr.Cylinder(center=(0, 0, -0.5), radius=0.2, height=1, material="background")
    return problem("acoustic", [pipe], 1.1, 1.6, 0.1, layers=[GROUND])


def notched_disk():
    shapes = [fr.Disk(radius=1, material=SILICON), fr.Disk(center=(1, 0), radius=0.3, material="background")]
    return problem("TE", shapes, 0.9, 1.2, 0.3)


def pit_with_pierced_lid():
    pit = fr.Cylinder(center=(0, 0, -1), radius=1, height=2, material="background")
    lid, hole = fr.Cylinder(radius=1, height=0, material="hard"), pit.replace(center=(0, 0, 0), radius=0.3, height=0.2)
    return problem("acoustic", [pit, lid, hole], 0.2, 0.5, 0.1, layers=[GROUND])


def finite_differences(spectrum, rates, step, **settings):
    ahead, behind = (
        frequencies(fr.solve(with_steps(spectrum.problem, {k: s * step * r for k, r in rates.items()}), **settings))
        for s in (1, -1)
    )
    return (ahead - behind) / (2 * step)


def test_growing_a_whole_structure_lowers_each_frequency_in_proportion():
    for spectrum, key, accuracy in (
        (solved(cases.disk, truncation="pml", tolerance=1e-5), "shapes[0].radius", 1e-4),
        (solved(cases.ball), "shapes[0].radius", 1e-3),
        (solved(cases.ball_in_3d), "shapes[0].radius", 1e-2),
        (solved(cases.slab), {"shapes[0].bounds[0]": -1, "shapes[0].bounds[1]": 1}, 1e-5),
    ):
        assert spectrum.derivatives(key) == pytest.approx(-frequencies(spectrum), rel=accuracy)


@pytest.mark.parametrize(
    "given, rates",
    [
        pytest.param(
            problem(
                "TE",
                [fr.Rectangle(size=(1, 0.4), material=DRUDE, repeat={"count": 2, "step": (1.1, 0)})],
                0.8,
                1.3,
                0.35,
            ),
            {"shapes[0].repeat.step[0]": 1},
            id="the gap between sharp metal bars",
        ),
        pytest.param(
            problem(
                "TM",
                [fr.Rectangle(size=(2, 1), corner_radius=0.2, material=fr.Material(index="3 - r**2"))],
                1.3,
                1.8,
                0.4,
            ),
            {"shapes[0].corner_radius": 1, "shapes[0].center[0]": 3},
            id="the fillets of a graded bar that moves",
        ),
        pytest.param(
            problem(
                "acoustic",
                [fr.Rectangle(center=(0, 0.5), size=(2, 0), material="hard")],
                1.0,
                1.6,
                0.4,
                layers=[GROUND],
            ),
            {"shapes[0].size[0]": 1},
            id="a hard sheet",
        ),
        pytest.param(notched_disk(), {"shapes[1].radius": 1}, id="corners that slide along curves"),
        pytest.param(pit_with_pierced_lid(), {"shapes[2].radius": 1}, id="a hole in a sheet"),
        pytest.param(pipe_in_ground(), {"shapes[0].height": 1, "shapes[0].center[2]": -0.5}, id="a pipe's depth"),
        pytest.param(
            problem(
                "maxwell",
                [fr.Cylinder(radius=0.2, height=1, material=DRUDE)],
                0.7,
                1.1,
                0.2,
                solver={"azimuthal_orders": [0]},
            ),
            {"shapes[0].radius": 1},
            id="a sharp metal rod",
        ),
    ],
)
def test_a_slope_is_that_of_finite_differences(given, rates):
    spectrum = fr.solve(given, tolerance=1e-4)
    assert spectrum.resonances
    assert spectrum.derivatives(rates) == pytest.approx(
        finite_differences(spectrum, rates, 5e-3, tolerance=1e-4), rel=1e-2
    )


def test_a_sheets_rim_is_found_when_its_sides_are_cut_differently():
    cells = solved(pit_with_pierced_lid, tolerance=1e-4)._record.solution.space.partition.whole
    cells = cells[cells.regions != PML]
    ((rim,),) = motion._rims(cells, numbered_nodes(cells), [])[1].points
    edges = cells.facet_vertices(cells.wall_sides())
    at_rim = edges[(cells.vertex_places()[edges] == rim).all(axis=2).any(axis=1)]
    cells = split_edges(cells, at_rim[:1], 0.5)
    assert motion._rims(cells, numbered_nodes(cells), [])[1].middles == pytest.approx(rim[None])


def test_a_double_resonance_splits_as_a_disk_becomes_an_ellipse():
    """To first order only the dipoles split. The mean of any pair moves as for half the change of the radius."""
    spectrum = fr.solve(problem("TM", [fr.Ellipse(semi_axes=(1, 1), material=SILICON)], 0.5, 1.15, 0.1))
    slopes, pairs = spectrum.derivatives("shapes[0].semi_axes[0]"), frequencies(spectrum)
    assert slopes[:2].mean() == pytest.approx(-pairs[0] / 2, rel=1e-4) and abs(slopes[0] - slopes[1]) > 0.1
    assert slopes[2:4] == pytest.approx(-pairs[2:4] / 2, rel=1e-4)


@pytest.mark.parametrize(
    "parameter, message",
    [
        ("shapes[0].height", "touches"),
        ("shapes[0].center[0]", "breaks the symmetry"),
        ("shapes[0].corner_radius", "corner_radius"),
        ("shapes[0].center", "add an index"),
        ("shapes[0].raduis", "radius"),
        ("shapes[0].semi_axes", "doesn't give it"),
        ("layers[0].bounds[1]", "use sweep"),
        ({"shapes[0].radius": 0}, "not all of them 0"),
    ],
)
def test_a_slope_that_doesnt_exist_is_refused_by_name(parameter, message):
    with pytest.raises(fr.InputError, match=message):
        solved(pipe_in_ground, tolerance=1e-3).derivatives(parameter)


def test_two_ranks_have_the_slopes_and_the_refusals():
    source = """
        spectrum = fr.solve(cases.disk(), cases.window(1, 2, 0.4), tolerance=1e-5)
        np.testing.assert_allclose(spectrum.derivatives("shapes[0].radius"), -cases.frequencies(spectrum), rtol=1e-3)
        np.testing.assert_raises(fr.InputError, spectrum.derivatives, "shapes[1].radius")
    """
    script(source, ranks=2)
