"""Meshes as people have them: any outer boundary, any amount of air, any kind of cell."""

from contextlib import contextmanager

import cases
import gmsh
import numpy as np
import pytest
from cases import assert_keeps_promise, solve_roughly, window
from dimer_mesh import write_dimer
from running import script

import fenics_resonances as fr


@contextmanager
def model(outer, dimension=2, radius=1.0, size=0.3, order=2, fragment=True, core=False, **options):
    """A round body in `outer`, which adds the air to the OpenCASCADE model or is None."""
    gmsh.initialize(readConfigFiles=False)
    try:
        occ = gmsh.model.occ

        def round_body(r):
            if dimension == 1:
                return occ.addLine(occ.addPoint(-r, 0, 0), occ.addPoint(r, 0, 0))
            return occ.addDisk(0, 0, 0, r, r) if dimension == 2 else occ.addSphere(0, 0, 0, r)

        body, air = [(dimension, round_body(radius))], [(dimension, outer(occ))] if outer else []
        if core:
            body = occ.cut(body, [(dimension, round_body(radius / 2))])[0]
        if air and fragment:
            body, whole = occ.fragment(body, air)[1]
            air = [piece for piece in whole if piece not in body]
        occ.synchronize()
        for name, pieces in (("body", body), ("air", air))[: 1 + bool(air)]:
            gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in pieces], name=name)
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in ({"MeshSizeMax": size * radius} | options).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
        yield gmsh.model
    finally:
        gmsh.finalize()


def box(occ):
    return occ.addRectangle(-1.5, -1.2, 0, 4, 3)


def circle(radius):
    return lambda occ: occ.addDisk(0, 0, 0, radius, radius)


def solve(source, like=None, roughly=False, **settings):
    """The mesh's spectrum, and the exact roots of the same body as a shape."""
    like = like or cases.disk().replace(window=window(1, 2.1, 0.4))
    materials = {"body": like.shapes[0].material} | (
        {"air": "background"} if len(source.getPhysicalGroups()) > 1 else {}
    )
    problem = like.replace(shapes=(), mesh=fr.Mesh(source=source, materials=materials))
    return (solve_roughly if roughly else fr.solve)(problem, **{"tolerance": 1e-3} | settings), fr.exact.frequencies(
        like
    )


@pytest.mark.parametrize(
    "outer, options, settings",
    [
        (box, {}, {}),
        (box, {}, {"truncation": "pml"}),
        (None, {}, {}),
        (circle(1.5), {"RecombineAll": 1, "SecondOrderIncomplete": 1}, {}),
        (circle(1.5), {"RecombineAll": 1, "RecombinationAlgorithm": 0}, {}),
        (box, {"RecombineAll": 1}, {}),
        (circle(1.5), {"order": 3, "SecondOrderIncomplete": 1}, {}),
    ],
    ids=[
        "box",
        "box and PML",
        "no air",
        "eight nodes",
        "mixed cells",
        "quadrilaterals in a box",
        "nine-node triangles",
    ],
)
def test_a_rod_has_its_resonances_in_any_mesh(outer, options, settings):
    with model(outer, **options) as source:
        if options.get("RecombinationAlgorithm") == 0:
            assert len(source.mesh.getElementTypes(2)) == 2
        assert_keeps_promise(*solve(source, **settings))


def test_far_too_much_air_is_cut_back_and_a_given_radius_is_kept():
    with model(circle(12), size=1, MeshSizeFromCurvature=24) as source:
        for settings, radius in (({}, 1.3), ({"radius": 2}, 2)):
            spectrum, exact = solve(source, **settings)
            assert_keeps_promise(spectrum, exact)
            assert spectrum.settings["radius"] == pytest.approx(radius, rel=0.02)


def test_a_slab_alone_and_a_ball_in_a_cube():
    with model(None, dimension=1) as source:
        assert_keeps_promise(*solve(source, cases.slab(), tolerance=1e-8))
    with model(lambda occ: occ.addBox(-1.3, -1.3, -1.3, 2.6, 2.6, 2.6), dimension=3, size=0.6) as source:
        # For sound, a box of air may be meant as a room.
        with pytest.warns(fr.InputWarning, match="so they are transparent"):
            spectrum, exact = solve(source, cases.ball(), tolerance=1e-2)
        assert_keeps_promise(spectrum, exact)


def test_air_is_added_on_two_ranks(tmp_path):
    source = """
        materials = {"left": fr.Material(index=lambda x: 2 + 0 * x[0]), "right": cases.GLASS, "air": "background"}
        problem = fr.Problem(physics="TM", mesh=fr.Mesh(file=sys.argv[1], materials=materials))
        cases.assert_keeps_promise(fr.solve(problem, cases.DIMER_WINDOW), cases.DIMER_RESONANCES)
    """
    script(source, write_dimer(tmp_path / "dimer.msh", square=True), ranks=2)


def test_the_hole_of_a_ring_without_air_is_filled_with_a_warning():
    ring = cases.disk().replace(
        shapes=[fr.Disk(radius=1, material=cases.GLASS), fr.Disk(radius=0.5, material="background")]
    )
    with model(None, core=True, order=4) as source, pytest.warns(fr.InputWarning, match="filled with the background"):
        assert_keeps_promise(*solve(source, ring))


@pytest.mark.parametrize("physics, index", [("TM", 2.63), ("TE", 2.63), ("TE", complex(0.02, 1.35))])
def test_the_estimate_covers_the_error_of_straight_facets(physics, index):
    like = cases.disk(physics, fr.Material(index=index)).replace(window=window(0.7, 2, 0.3))
    with model(circle(6), order=1, size=0.5, MeshSizeFromCurvature=64) as source:
        spectrum, exact = solve(source, like, roughly=True, tolerance=3e-3)
    estimates = np.array([mode.error_estimate for mode in spectrum.resonances])
    assert (cases.paired_errors(cases.frequencies(spectrum), exact) < estimates).all()
    assert spectrum.converged == (estimates <= 3e-3).all()


@pytest.mark.parametrize(
    "outer, options, message",
    [
        (circle(1.5), {"fragment": False}, "overlap or touch without sharing their nodes"),
        (lambda occ: occ.addRectangle(0, -2, 0, 2, 4), {}, "a material reaches the outer boundary"),
    ],
)
def test_a_mesh_that_is_not_one_bounded_whole_is_refused(outer, options, message):
    with model(outer, **options) as source, pytest.raises(fr.InputError, match=message):
        solve(source)


@pytest.mark.parametrize("radius, unit", [(1e-7, "m"), (1e-4, "mm"), (100, "nm")])
def test_a_mesh_in_the_wrong_unit_is_told_the_right_one(radius, unit):
    with model(None, radius=radius) as source, pytest.raises(fr.InputError, match=f'length_unit = "{unit}"'):
        mesh = fr.Mesh(source=source, materials={"body": cases.GLASS})
        fr.solve(fr.Problem(physics="TM", mesh=mesh, length_unit="um"), window(1, 6, 1, unit="eV"))


def test_a_mesh_too_coarse_for_the_window_confirms_nothing():
    like = cases.slab().replace(window=window(20, 21, 0.4))
    with model(None, dimension=1, size=1) as source:
        spectrum, exact = solve(source, like, roughly=True)
    assert len(exact) and "too coarse for the window's waves" in spectrum.shortfalls[0]
