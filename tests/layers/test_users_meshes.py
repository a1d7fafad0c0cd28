"""A user's mesh and a CAD file in layers, against the same body as a shape or by its image."""

from contextlib import contextmanager

import cases
import gmsh
import pytest
from cases import GLASS, assert_keeps_promise, frequencies, solved, window
from random_stacks import half_on_wall, in_host

import fenics_resonances as fr

DENSE, SUBSTRATE = fr.Material(index=3), fr.Material(index=1.5)


@contextmanager
def model(add_bodies, size=0.25, order=3):
    """`add_bodies` gives the entity of each group by name. A later one covers an earlier one."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        bodies = add_bodies(occ)
        entities = list(bodies.values())
        pieces = occ.fragment(entities[:1], entities[1:])[1] or [entities]
        occ.synchronize()
        names = {piece: name for name, own in zip(bodies, pieces) for piece in own if piece[0] == entities[0][0]}
        for name in dict.fromkeys(names.values()):
            gmsh.model.addPhysicalGroup(
                entities[0][0], [tag for (_, tag), own in names.items() if own == name], name=name
            )
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.model.mesh.generate(entities[0][0])
        gmsh.model.mesh.setOrder(order)
        yield gmsh.model
    finally:
        gmsh.finalize()


def meshed(problem, source, **materials):
    return problem.replace(shapes=(), mesh=fr.Mesh(source=source, materials=materials))


def wire_in_box(occ):
    air, substrate = occ.addRectangle(-2, 0, 0, 4, 2), occ.addRectangle(-2, -1, 0, 4, 1)
    return {"air": (2, air), "substrate": (2, substrate), "wire": (2, occ.addRectangle(-0.8, 0, 0, 1.6, 0.6))}


def test_the_users_air_and_substrate_give_way_to_the_layers(tmp_path):
    with model(wire_in_box, order=1):
        gmsh.write(str(tmp_path / "wire.msh"))
    materials = {"air": "background", "substrate": SUBSTRATE, "wire": DENSE}
    problem = cases.wire_on_glass().replace(shapes=(), mesh=fr.Mesh(file=tmp_path / "wire.msh", materials=materials))
    spectrum, of_shapes = fr.solve(problem, tolerance=1e-3), solved(cases.wire_on_glass, tolerance=1e-4)
    assert_keeps_promise(spectrum, frequencies(of_shapes), 1e-4)
    assert all(0 < mode.indicator < 0.05 for mode in spectrum.resonances)
    spectrum.save(tmp_path / "out", plots=False)
    loaded = fr.load(tmp_path / "out").resonances[0]
    assert loaded.power_shares() == pytest.approx(of_shapes.resonances[0].power_shares(), abs=1e-2)


def test_a_substrate_that_is_not_the_layers_is_refused():
    with model(wire_in_box, order=1) as source, pytest.raises(fr.InputError, match="A substrate needs"):
        fr.solve(meshed(cases.wire_on_glass(), source, air="background", substrate=GLASS, wire=DENSE))


def test_a_hole_in_a_film_and_a_body_across_its_planes():
    layers = [fr.Layer(bounds=(0.1, 0.25), material=SUBSTRATE)]
    shapes = [
        fr.Rectangle(size=(2, 1), material=DENSE),
        fr.Rectangle(center=(1.2, 0.175), size=(0.4, 0.15), material="background"),
    ]
    problem = fr.Problem(physics="TM", shapes=shapes, layers=layers, window=window(1.2, 1.7, 0.2))

    def bodies(occ):
        return {"body": (2, occ.addRectangle(-1, -0.5, 0, 2, 1)), "hole": (2, occ.addRectangle(1, 0.1, 0, 0.4, 0.15))}

    with model(bodies, 0.4, 1) as source:
        spectrum = fr.solve(meshed(problem, source, body=DENSE, hole="background"), tolerance=1e-4)
    assert_keeps_promise(spectrum, frequencies(fr.solve(problem, tolerance=1e-5)), 1e-5)


def test_a_curved_surface_needs_edges_along_the_planes_that_it_crosses():
    drawn = in_host(cases.disk().replace(window=window(1, 1.8, 0.4)), 1.1, 0.37)

    def disk(occ):
        return {"body": (2, occ.addDisk(0.2, 0, 0, 1, 1))}

    def cut_disk(occ):
        return disk(occ) | {"plane": (1, occ.addLine(occ.addPoint(-2, 0.37, 0), occ.addPoint(2, 0.37, 0)))}

    with model(disk) as source, pytest.raises(fr.InputError, match="Cut the model with that plane"):
        fr.solve(meshed(drawn.problem, source, body=GLASS))
    with model(cut_disk, 0.4) as source:
        spectrum = fr.solve(meshed(drawn.problem, source, body=GLASS), tolerance=1e-3)
    assert_keeps_promise(spectrum, drawn.roots(drawn.problem.window))


def half_ball_on_wall():
    ball = fr.Ball(radius=1, material=fr.Material(sound_speed=0.25))
    return half_on_wall(fr.Problem(physics="acoustic", shapes=[ball], window=window(0.72, 0.82, 0.05)), "hard")


def half_ball(occ):
    return {"body": (3, occ.addSphere(0, 0, 0, 1, angle1=0))}


def test_a_mesh_in_3d_stands_on_a_wall():
    drawn = half_ball_on_wall()
    with model(half_ball, 0.7) as source:
        spectrum = fr.solve(meshed(drawn.problem, source, body=drawn.problem.shapes[0].material), tolerance=1e-2)
    assert_keeps_promise(spectrum, drawn.roots(drawn.problem.window))


def test_a_cad_solid_does_too_and_has_its_mirror_planes_and_its_indicator(tmp_path):
    drawn = half_ball_on_wall()
    with model(half_ball, 2, 1):
        gmsh.write(str(tmp_path / "dome.step"))
    dome = fr.CadFile(file=tmp_path / "dome.step", material=drawn.problem.shapes[0].material)
    spectrum = fr.solve(drawn.problem.replace(shapes=[dome]), tolerance=1e-2)
    assert_keeps_promise(spectrum, drawn.roots(drawn.problem.window))
    assert spectrum.settings["mirror_planes"] == 2
    assert all(0 < mode.indicator < 0.05 for mode in spectrum.resonances)
