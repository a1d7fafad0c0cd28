"""What the solver makes of a geometry before it meshes it: corners, hidden faces, thin tubes and mirror planes."""

from mpi4py import MPI

import gmsh
import numpy as np
import pytest
from cases import GLASS, window

import fenics_resonances as fr
from fenics_resonances.geometries.domains import BallOfAir
from fenics_resonances.geometries.frame import Frame, Mirror
from fenics_resonances.geometries.mesher import mesh_shapes
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.planning.framing import frame_and_survey
from fenics_resonances.planning.task import prepare

ANY = {"material": "any"}


def problem_of(shapes, layers=(), physics="maxwell", **more):
    materials = {"glass": GLASS, "dense": fr.Material(index=3)}
    return fr.Problem(
        physics=physics, shapes=shapes, layers=layers, materials=materials, window=window(1, 2, 0.1), **more
    )


def test_capsules_have_no_corner_at_their_seams_and_can_be_cut_by_their_mirrors():
    capsules = [
        fr.Cylinder(center=(x, 0, 0), radius=15, height=130, corner_radius=15, material="glass") for x in (-25, 25)
    ]
    frame, survey = frame_and_survey(problem_of(capsules), use_mirrors=True)
    assert not survey.corners and len(frame.mirrors) == 3
    cells = generate_cells(capsules, frame, BallOfAir(1.4), Sizing([0.8] * 3, 7), 4)
    volume = 4 * cells[cells.regions > 0].volumes().sum() * frame.length**3
    assert volume == pytest.approx(np.pi * 15**2 * (100 + 20), rel=1e-3)


def test_a_shape_of_its_layers_material_leaves_no_face_and_no_corner():
    disk = fr.Disk(center=(0, 0.8), radius=1, material="dense")
    cover = fr.Rectangle(center=(0, -0.2), size=(3, 0.4), material="glass")
    survey = frame_and_survey(problem_of([disk, cover], [fr.Layer(bounds=(-np.inf, 0), material="glass")], "TE"))[1]
    assert len(survey.corners) == 2 and len(survey.interfaces) == 3


def test_a_corner_knows_the_gap_to_its_neighbour():
    tips = [fr.Polygon(vertices=[(s * 0.01, 0), (s, 0.5), (s, -0.5)], material="dense") for s in (1, -1)]
    frame, survey = frame_and_survey(problem_of(tips, physics="TE"))
    assert min(corner.clearance for corner in survey.corners) * frame.length == pytest.approx(0.02)


@pytest.mark.parametrize("mirrors", [(), (Mirror(1, (1, 2)),)])
def test_a_thin_tube_with_a_side_hole_gets_long_cells_away_from_that(mirrors):
    tube = fr.Cylinder(radius=0.03, height=1.9, **ANY)
    hole = fr.Cylinder(center=(0.03, 0, 0.5), axis=(1, 0, 0), radius=0.015, height=0.04, **ANY)
    elements = mesh_shapes([tube, hole], Frame((0, 0, 0), 1, mirrors=mirrors), BallOfAir(1.4), Sizing([0.8] * 3, 7), 1)
    cells = Cells.from_gmsh(elements, 3)
    below = cells[(cells.regions == 1) & (abs(cells.corners[..., 2].mean(axis=1) + 0.3) < 0.3)]
    assert np.median(np.ptp(below.corners[..., 2], axis=1)) > 2 * (2 * np.pi * 0.03 / 7)


def mirror_axes(*arguments, **more):
    return "".join(
        "xyz"[each.axis] for each in frame_and_survey(problem_of(*arguments, **more), use_mirrors=True)[0].mirrors
    )


def test_symmetric_layers_keep_the_level_mirror_plane():
    box = fr.Box(center=(0, 0, 2), size=(1, 2, 1), material="background")
    assert mirror_axes([box], [fr.Layer(bounds=(1.5, 2.5), material="dense")]) == "xyz"
    assert mirror_axes([box], [fr.Layer(bounds=(1.5, 2.6), material="dense")]) == "xy"
    unlike = [fr.Layer(bounds=(-np.inf, 1.5), material="dense"), fr.Layer(bounds=(2.5, np.inf), material="glass")]
    assert mirror_axes([box.replace(material="dense")], unlike) == "xy"


def test_a_small_hole_takes_a_mirror_plane_from_a_cad_solid(tmp_path):
    gmsh.initialize(readConfigFiles=False)
    occ = gmsh.model.occ
    occ.cut([(3, occ.addBox(3, 0, 0, 2, 1, 1))], [(3, occ.addCylinder(4.001, 0.5, -1, 0, 0, 3, 0.01))])
    occ.synchronize()
    gmsh.write(str(tmp_path / "block.brep"))
    gmsh.finalize()
    assert mirror_axes([fr.CadFile(file=tmp_path / "block.brep", material="dense")]) == "yz"


def test_a_ball_over_a_mirror_plans_the_orders_of_its_gap_and_no_more():
    ball = fr.Ball(center=(0, 0, 41), radius=40, material="gold")
    layers = [
        fr.Layer(bounds=(-np.inf, 0), material="gold"),
        fr.Layer(bounds=(0, 0.9), material=fr.Material(index=1.45)),
    ]
    sought = fr.Window(wavelength=(610, 900), min_q=5)
    problem = fr.Problem(physics="maxwell", shapes=[ball], layers=layers, length_unit="nm", window=sought)
    assert 3 < len(prepare(MPI.COMM_SELF, problem).search.orders) < 25
