"""Walls in users' meshes: as groups of cells, as the rims of holes, and as sheets of no thickness."""

from contextlib import contextmanager

from mpi4py import MPI

import cases
import gmsh
import numpy as np
import pytest
from cases import assert_keeps_promise, frequencies, paired_errors, solve_roughly, window
from dolfinx.io import gmsh as gmshio

import fenics_resonances as fr

DEEP = window(0.4, 1.7, 1)


@contextmanager
def meshed(draw, dimension=2, size=0.3, order=5):
    """`draw` gives the entities of each group by its name."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        groups = draw(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        for name, entities in groups.items():
            gmsh.model.addPhysicalGroup(entities[0][0], [tag for _, tag in entities], name=name)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
        yield gmsh.model
    finally:
        gmsh.finalize()


def round_hole(outer):
    def draw(occ):
        air = occ.cut([(2, outer(occ))], [(2, occ.addDisk(0, 0, 0, 1, 1))])[0]
        rim = occ.getEntitiesInBoundingBox(-1.01, -1.01, -1, 1.01, 1.01, 1, 1)
        return {"air": air, "rim": rim, "outer": [curve for curve in occ.getEntities(1) if curve not in rim]}

    return draw


def in_circle(occ):
    return occ.addDisk(0, 0, 0, 1.4, 1.4)


def in_box(occ):
    return occ.addRectangle(-1.2, -1.2, 0, 2.5, 2.4)


def solve(source, materials, band=DEEP, roughly=False, boundary=None, **settings):
    problem = fr.Problem(physics="acoustic", mesh=fr.Mesh(source=source, materials=materials, boundary=boundary))
    return (solve_roughly if roughly else fr.solve)(problem, band, **{"tolerance": 1e-4} | settings)


@pytest.mark.parametrize("outer, settings", [(in_circle, {"truncation": "pml"}), (in_box, {"boundary": "open"})])
def test_the_rim_of_a_hole_is_a_wall(outer, settings):
    with meshed(round_hole(outer)) as source:
        spectrum = solve(source, {"air": "background", "rim": "hard"}, **settings)
    assert not spectrum.warnings
    assert_keeps_promise(spectrum, fr.exact.frequencies(cases.obstacle("hard"), DEEP))


def test_a_group_of_cells_alone_is_a_wall_in_a_file(tmp_path):
    with meshed(lambda occ: {"body": [(2, occ.addDisk(0, 0, 0, 1, 1))]}):
        gmsh.write(str(tmp_path / "body.msh"))
    mesh = fr.Mesh(file=tmp_path / "body.msh", materials={"body": "conductor"})
    spectrum = fr.solve(fr.Problem(physics="TE", mesh=mesh), DEEP, tolerance=1e-4)
    assert_keeps_promise(spectrum, fr.exact.frequencies(cases.obstacle("hard"), DEEP))


def test_facet_tags_of_dolfinx_are_walls_and_their_faceting_is_in_the_estimate():
    with meshed(round_hole(in_circle), order=1) as source:
        data = gmshio.model_to_mesh(source, MPI.COMM_WORLD, 0, gdim=2)
    spectrum = solve((data.mesh, data.cell_tags, data.facet_tags), {1: "background", 2: "hard"}, roughly=True)
    errors = paired_errors(frequencies(spectrum), fr.exact.frequencies(cases.obstacle("hard"), DEEP))
    ratios = errors / [mode.error_estimate for mode in spectrum.resonances]
    assert not spectrum.converged and ratios.min() > 0.05 and ratios.max() < 3


@pytest.mark.parametrize("wall, zero", [("hard", 1.8411837813406593), ("soft", 2.404825557695773)])
def test_a_closed_sheet_of_no_thickness_parts_the_inside_from_the_outside(wall, zero):
    def draw(occ):
        occ.fragment([(2, in_circle(occ))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
        return {"air": occ.getEntities(2), "sheet": occ.getEntitiesInBoundingBox(-1.01, -1.01, -1, 1.01, 1.01, 1, 1)}

    with meshed(draw) as source:
        spectrum = solve(source, {"air": "background", "sheet": wall}, window(1.3, 2.5, 0.9))
    outside = fr.exact.frequencies(cases.obstacle(wall), spectrum.problem.window)
    assert_keeps_promise(spectrum, [*[zero] * (2 if wall == "hard" else 1), *outside])


def test_a_strip_of_one_facet_is_a_wall_with_two_sides():
    def draw(occ):
        strip = [(1, occ.addLine(occ.addPoint(-0.1, 0, 0), occ.addPoint(0.1, 0, 0)))]
        pieces = occ.fragment([(2, occ.addDisk(0, 0, 0, 0.5, 0.5))], strip)[1]
        return {"air": pieces[0], "strip": pieces[1]}

    with meshed(draw, size=0.25) as source:
        gmsh.model.mesh.clear()
        gmsh.model.mesh.setTransfiniteCurve(gmsh.model.getEntitiesForPhysicalName("strip")[0][1], 2)
        gmsh.model.mesh.generate(2)
        spectrum = solve(source, {"air": "background", "strip": "hard"}, window(1, 2, 0.2), roughly=True, degree=6)
    # At long waves, a hard strip of half-width a scatters π²k³a⁴/8 from a wave that meets it squarely.
    response = spectrum.response(fr.PlaneWave(direction=(0, 1)), [1])
    assert response.scattering == pytest.approx(np.pi**2 * 1e-4 / 8, rel=0.1)


def test_the_inside_of_a_box_in_3d_is_all_that_a_closed_cavity_needs():
    def draw(occ):
        return {"air": [(3, occ.addBox(0, 0, 0, 2, 1.2, 1))], "walls": occ.getEntities(2)}

    with meshed(draw, 3, size=1.2, order=1) as source:
        materials = {"air": "background", "walls": "hard"}
        spectrum = solve(source, materials, window(1.4, 1.8, 0.05), degree=3, tolerance=1e-2)
    assert frequencies(spectrum) == pytest.approx([np.pi / 2], rel=1e-3)


@pytest.mark.parametrize(
    "materials, message",
    [
        ({}, "put all its facets in a group, and make that a wall"),
        ({"rim": fr.Material(sound_speed=2)}, "group of facets, which can only be a wall"),
        ({"rin": "hard"}, "did you mean 'rim'.*of facets: 2 \\('rim'\\)"),
    ],
)
def test_a_hole_that_is_no_wall_is_refused_with_the_fix(materials, message):
    with meshed(round_hole(in_circle), order=1) as source, pytest.raises(fr.InputError, match=message):
        solve(source, {"air": "background"} | materials)


def tube(occ):
    """Of length 1, with its ends and its sides in groups."""
    air = [(2, occ.addRectangle(0, 0, 0, 1, 0.1))]
    return {"air": air, "ends": [(1, 2), (1, 4)], "sides": [(1, 1), (1, 3)]}


TUBE_WINDOW = window(2, 10, 1)


def test_unnamed_sides_beside_a_wall_get_a_warning_with_the_fix():
    message = r"""'sides'\), so they are transparent.*boundary = "hard".*boundary = "open\""""
    materials = {"air": "background", "ends": "soft"}
    with meshed(tube, size=0.1, order=1) as source:
        with pytest.warns(fr.InputWarning, match=message):
            unsaid = solve(source, materials, window(2, 4, 0.1), roughly=True, degree=2)
        meant = solve(source, materials, window(2, 4, 0.1), roughly=True, degree=2, boundary="Open")
    assert len(unsaid.warnings) == 1 and not meant.warnings
    assert meant.settings["cells"] == unsaid.settings["cells"]


def test_the_outline_of_a_room_round_an_obstacle_gets_the_warning_too():
    with meshed(round_hole(in_box), order=1) as source, pytest.warns(fr.InputWarning, match=r"facets: 'outer'\)"):
        solve(source, {"air": "background", "rim": "hard"}, window(0.4, 0.6, 0.1), roughly=True, degree=2)


@pytest.mark.parametrize("named, boundary", [({}, "hard"), ({"sides": "hard"}, None), ({"sides": "hard"}, "soft")])
def test_a_tube_that_is_walled_all_round_has_its_harmonics_confirmed(tmp_path, named, boundary):
    with meshed(tube, size=0.1, order=1) as source:
        spectrum = solve(source, {"air": "background", "ends": "soft"} | named, TUBE_WINDOW, boundary=boundary)
    assert_keeps_promise(spectrum, np.pi * np.arange(1, 4))
    assert not spectrum.warnings
    spectrum.save(tmp_path, plots=False)
    loaded = fr.load(tmp_path)
    assert str(loaded) == str(spectrum) and loaded.problem.mesh.boundary == boundary
    inside, beside, far_away = loaded.resonances[0].evaluate([(0.5, 0.05), (0.5, 0.2), (5, 5)])
    assert abs(inside) == pytest.approx(np.sqrt(2 / 0.1), rel=1e-3) and beside == far_away == 0


def test_the_resonances_outside_a_cavity_are_not_its_own():
    band = window(1.3, 2.5, 0.9)
    assert len(fr.exact.frequencies(cases.obstacle("hard"), band))
    with meshed(lambda occ: {"air": [(2, occ.addDisk(0, 0, 0, 1, 1))]}) as source:
        spectrum = solve(source, {"air": "background"}, band, boundary="hard")
    assert_keeps_promise(spectrum, [1.8411837813406593] * 2)
    assert not spectrum.resonances[0].far_field([(1, 0)]).any()
    with pytest.raises(fr.InputError, match="walled all round, so no plane wave gets in"):
        spectrum.response(fr.PlaneWave(), [2])


def test_a_point_source_drives_a_lossy_cavity_on_a_line():
    speed, k, x = 1 - 0.01j, np.array([2.0, 3.1]), 0.3
    with meshed(
        lambda occ: {"gas": [(1, occ.addLine(occ.addPoint(0, 0, 0), occ.addPoint(1, 0, 0)))]}, 1, 0.1, 1
    ) as source:
        spectrum = solve(source, {"gas": fr.Material(sound_speed=speed)}, window(2, 4, 0.2), boundary="soft")
    assert_keeps_promise(spectrum, [np.pi * speed])
    inner = k / speed
    green = np.sin(inner * x) * np.sin(inner * (1 - x)) / (inner * np.sin(inner))
    assert spectrum.response(fr.PointSource(position=x), k).ldos == pytest.approx(2 * k * green.imag, rel=1e-3)


def test_parts_that_are_not_joined_do_not_pass_for_walled_rooms():
    def draw(occ):
        return {"air": [(2, occ.addRectangle(x, 0, 0, 1, 1)) for x in (0, 1)]}

    with meshed(draw, order=1) as source, pytest.raises(fr.InputError, match="without sharing their nodes"):
        solve(source, {"air": "background"}, boundary="hard")


@pytest.mark.parametrize(
    "material, boundary, message",
    [
        ("background", None, 'inside of a cavity, add boundary = "hard"'),
        ("hard", "hard", "every cell is a wall"),
    ],
)
def test_a_mesh_with_nothing_to_resonate_is_refused_with_the_fix(material, boundary, message):
    with meshed(tube, order=1) as source, pytest.raises(fr.InputError, match=message):
        solve(source, {"air": material}, boundary=boundary)


@pytest.mark.parametrize(
    "boundary, message",
    [
        ("rigid", "mesh.boundary: unknown wall 'rigid'; did you mean 'hard'"),
        ("", "mesh.boundary: unknown wall ''; choose from hard, soft, open"),
        ("background", "mesh.boundary: this material is no wall; choose from hard, soft, open"),
        ("conductor", 'mesh.boundary: the wall "conductor" doesn\'t suit'),
        (True, "must be the name of a wall"),
    ],
)
def test_a_boundary_that_is_no_wall_of_the_physics_is_refused(boundary, message):
    with pytest.raises(ValueError, match=message):
        fr.Problem(
            physics="acoustic", mesh=fr.Mesh(file="tube.msh", materials={"air": "background"}, boundary=boundary)
        )
