"""From a problem with a lattice to its frame, its survey and the mesh of its cell."""

from functools import partial

import numpy as np
import pytest
from scipy.spatial import KDTree

import fenics_resonances as fr
from fenics_resonances.geometries.domains import AIR, Slabs
from fenics_resonances.geometries.images import reduced_vectors
from fenics_resonances.geometries.layout import merged_region
from fenics_resonances.geometries.plan_view import PlanView, upright_shapes
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.geometries.unit_cell import UnitCell
from fenics_resonances.meshing.cells import period_mark
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.periodic import paired_sides
from fenics_resonances.meshing.symmetry import unfolded
from fenics_resonances.meshing.tips import shares_round_vertices
from fenics_resonances.meshing.upright import upright_cells
from fenics_resonances.meshing.walls import shut_in
from fenics_resonances.planning.framing import frame_and_survey
from fenics_resonances.scaled.stack import visible_slabs

ROW = 3**0.5 / 2
GRATING = [[1, 0]]
SQUARE = [[1, 0], [0, 1]]
TRIANGULAR = [[1, 0], [0.5, ROW]]
SQUARE_SLAB = [[1, 0, 0], [0, 1, 0]]
HEXAGONAL_SLAB = [[1, 0, 0], [0.5, ROW, 0]]
FCC = [[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]]
GRADED = fr.Material(index="2 + x**2")


def disk(radius, center=(0, 0), material="dense"):
    return fr.Disk(radius=radius, center=center, material=material)


def rectangle(size, center=(0, 0), material="dense", angle=0):
    return fr.Rectangle(size=size, center=center, material=material, angle=angle)


def periodic(vectors, shapes, bloch=None, **keys):
    return fr.Problem(
        physics="acoustic",
        lattice=fr.Lattice(vectors=vectors, bloch=bloch),
        shapes=shapes,
        materials={"dense": fr.Material(index=2), "light": fr.Material(index=1.5)},
        window=fr.Window(real=(1, 2), imag=(-0.1, 0)),
        **keys,
    )


def meshed(problem, use_mirrors=False, in_columns=False, size=0.6, **sizes):
    """The frame, the survey, the domain and the whole cell's mesh."""
    frame, survey = frame_and_survey(problem, use_mirrors)
    slabs = visible_slabs(problem, frame, len(problem.bodies)) or Slabs((), (AIR,))
    domain = UnitCell.round(survey.extent, 0.4, slabs, frame.periods)
    sizing = Sizing([size] * len(survey.merged), 8, **sizes)
    if in_columns:
        view = PlanView(upright_shapes(problem.bodies, frame), frame, domain, survey.merged)
        cells = upright_cells(view, sizing, 4, survey.walls)
    else:
        label = partial(merged_region, survey.merged)
        cells = generate_cells(problem.bodies, frame, domain, sizing, 4, walls=survey.walls, label=label)
    return frame, survey, domain, unfolded(cells, frame.mirrors)


def check_faces(cells, frame, domain):
    """Each period takes the nodes of one face to those of the other, and all else that is open lies at an open end."""
    assert cells.distortion().min() > 0
    assert len(paired_sides(cells)) == len(frame.periods)
    for number, period in enumerate(frame.periods):
        sides = np.argwhere(cells.facet_marks == period_mark(number))
        nodes = cells.facet_nodes(sides).reshape(-1, cells.dimension)
        fractions = nodes @ np.linalg.pinv(frame.periods)[:, number]
        assert abs(fractions) == pytest.approx(0.5, abs=1e-12)
        assert KDTree(nodes[fractions > 0]).query(nodes[fractions < 0] + period)[0].max() < 1e-12
    assert abs(domain.beyond(cells.facet_nodes(cells.outer_sides()))).max(initial=0) < 1e-9


def lens(radius):
    """The area that two disks share whose centres are 1 apart."""
    return 2 * radius**2 * np.arccos(0.5 / radius) - np.sqrt(radius**2 - 0.25)


# Vectors, shapes, and the volume of the first shape's region in one cell.
STRUCTURES = {
    "line": ([[1]], [fr.Interval(bounds=(100.8, 101.1), material="dense")], 0.3),
    "disks wider than a row": (TRIANGULAR, [disk(0.45)], np.pi * 0.45**2),
    "disks that overlap": (TRIANGULAR, [disk(0.55)], np.pi * 0.55**2 - 3 * lens(0.55)),
    "disk on the corner": (SQUARE, [disk(0.3, (0.5, 0.5)), disk(0.3, material="light")], np.pi * 0.09),
    "endless strip": (GRATING, [rectangle((1, 0.3))], 0.3),
    "covered by images": (GRATING, [rectangle((3.7, 0.3)), rectangle((0.2, 0.3), (9, 0), "light")], 0.24),
    "slanted bars": (GRATING, [rectangle((2.5, 0.1), angle=20)], 0.25),
    "doubled cell": ([[2, 0]], [disk(0.3), disk(0.3, (1, 0))], np.pi * 0.09),
    "long vectors": ([[5.5, ROW], [12, 2 * ROW]], [disk(0.3, (1000, -777))], np.pi * 0.09),
    "graded to the faces": (GRATING, [rectangle((1, 0.3), material=GRADED), rectangle((0.3, 0.2), (0.35, 0.25))], 0.3),
    "fcc": (FCC, [fr.Ball(radius=0.3, material="dense")], 4 / 3 * np.pi * 0.3**3),
    "chain": ([[0, 0, 1]], [fr.Cylinder(radius=0.2, height=1, material="dense")], np.pi * 0.04),
}


@pytest.mark.parametrize("name", STRUCTURES)
@pytest.mark.parametrize("use_mirrors", [False, True])
def test_a_cell_has_the_true_volumes_and_matching_faces(name, use_mirrors):
    vectors, shapes, volume = STRUCTURES[name]
    frame, survey, domain, cells = meshed(periodic(vectors, shapes), use_mirrors)
    check_faces(cells, frame, domain)
    scale = frame.length**cells.dimension
    assert scale * survey.volumes[1] == pytest.approx(volume, rel=1e-6)
    assert scale * cells.volumes()[cells.regions == 1].sum() == pytest.approx(volume, rel=1e-3)
    assert cells.volumes().sum() == pytest.approx(domain.volumes(cells.dimension)[AIR], rel=1e-9)


@pytest.mark.parametrize(("vectors", "use_mirrors"), [(HEXAGONAL_SLAB, False), (SQUARE_SLAB, True)])
def test_columns_match_across_a_cell(vectors, use_mirrors):
    hole = fr.Cylinder(radius=0.45, height=0.5, material="background")
    problem = periodic(vectors, [hole], layers=[fr.Layer(bounds=(-0.25, 0.25), material="dense")])
    frame, survey, domain, cells = meshed(problem, use_mirrors, in_columns=True)
    check_faces(cells, frame, domain)
    slab = 0.5 * (np.linalg.det(np.array(vectors)[:, :2]) - np.pi * 0.45**2) / frame.length**3
    assert survey.volumes[2] == pytest.approx(slab, rel=1e-6)
    assert cells.volumes()[cells.regions == 2].sum() == pytest.approx(slab, rel=1e-4)
    assert len(frame.mirrors) == 3 * use_mirrors


def test_a_cells_faces_fake_no_tips():
    slanted = fr.Cylinder(radius=0.15, height=3, axis=(1, 1, 0), material="dense")
    cells = meshed(periodic(SQUARE_SLAB, [slanted]))[3]
    assert shares_round_vertices(cells) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("vectors", "shapes", "count"),
    [(GRATING, [rectangle((1, 0.3))], 0), (GRATING, [rectangle((0.9, 0.3))], 4), (TRIANGULAR, [disk(0.55)], 6)],
)
def test_the_corners_are_those_of_the_endless_structure(vectors, shapes, count):
    assert len(frame_and_survey(periodic(vectors, shapes))[1].corners) == count


def test_a_corner_knows_how_near_its_shapes_image_is():
    frame, survey = frame_and_survey(periodic(GRATING, [rectangle((0.95, 0.6))]), use_mirrors=True)
    clearances = [frame.length * corner.clearance for corner in survey.corners]
    # Gmsh lets a line run on by 1% when it seeks the closest point.
    assert clearances == pytest.approx([0.05] * 4, abs=0.01)


def test_a_gap_to_a_shapes_own_image_gets_small_cells():
    frame, _, _, cells = meshed(periodic(GRATING, [disk(0.499)]), use_mirrors=True)
    is_in_gap = np.linalg.norm(abs(frame.unscaled(cells.corners)) - (0.5, 0), axis=2).min(axis=1) < 0.01
    assert frame.length * cells.diameters[is_in_gap].max() < 3 * np.sqrt(0.002 * 0.499)


def test_a_size_point_beside_one_face_refines_the_opposite_one():
    problem = periodic(GRATING, [disk(0.2)])
    half = frame_and_survey(problem)[0].periods[0][0] / 2
    cells = meshed(problem, size_points=np.array([[half - 0.01, 0, 0, 0.005]]))[3]
    is_opposite = np.linalg.norm(cells.corners - (-half, 0), axis=2).min(axis=1) < 0.02
    assert cells.diameters[is_opposite].max() < 0.1


def test_a_slot_that_leads_out_through_a_face_is_not_shut_in():
    slot = rectangle((2.2, 0.1), material="background", angle=10)
    problem = periodic(GRATING, [slot], layers=[fr.Layer(bounds=(-np.inf, 0.15), material="hard")])
    frame, _, domain, cells = meshed(problem)
    check_faces(cells, frame, domain)
    assert not shut_in(cells).any()


def test_an_endless_strip_of_no_thickness_has_two_sides_at_a_cells_face():
    strip = fr.Box(size=(1, 0.2, 0), material="hard")
    frame, _, domain, cells = meshed(periodic(SQUARE_SLAB, [strip]))
    check_faces(cells, frame, domain)
    on_face = cells.facet_vertices(np.argwhere(cells.facet_marks == period_mark(0)))
    places = cells.vertex_places()[np.intersect1d(on_face, cells.facet_vertices(cells.wall_sides()))]
    assert len(np.unique(places.round(9), axis=0)) < len(places)


def test_layers_alone_are_meshed():
    problem = periodic(GRATING, [], layers=[fr.Layer(bounds=(0, 0.3), material="dense")])
    frame, _, domain, cells = meshed(problem, use_mirrors=True)
    check_faces(cells, frame, domain)
    assert frame.length**2 * cells.volumes()[cells.regions == 1].sum() == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("vectors", "bloch", "shapes", "axes"),
    [
        (SQUARE, (0.5, 0), [disk(0.3, (7.1, 0.2))], [0, 1]),
        (SQUARE, (0.2, -1), [disk(0.3)], [1]),
        ([[1, 0], [1, 1]], (0.2, 0.7), [disk(0.3)], [1]),
        (TRIANGULAR, (0, 0), [disk(0.3)], []),
        (GRATING, (0,), [disk(0.1), disk(0.2, (2.5, 0))], [0, 1]),
        (GRATING, (0,), [disk(0.1), disk(0.2, (0.4, 0))], [1]),
        (GRATING, (0,), [disk(0.1), disk(0.05, (0.3, 0.2)), disk(0.05, (0.7, 0.2))], [0]),
    ],
)
def test_mirrors_need_the_lattice_the_bloch_vector_and_the_shapes(vectors, bloch, shapes, axes):
    frame, _ = frame_and_survey(periodic(vectors, shapes, bloch), use_mirrors=True)
    assert frame.halved_axes == axes


def test_long_vectors_are_reduced_to_the_shortest():
    reduced = reduced_vectors(np.array([[1, 7, 2], [0, 1, 5], [1, 8, 8]]) @ FCC)
    assert np.linalg.norm(reduced, axis=1) == pytest.approx([0.5**0.5] * 3)
    assert abs(np.linalg.det(reduced)) == pytest.approx(0.25)


def test_the_cell_holds_a_graded_shape_where_its_formula_does():
    frame, survey = frame_and_survey(periodic(GRATING, [disk(0.49, (7, 0), GRADED)]))
    assert np.linalg.norm(frame.unscaled(survey.points[1]) - (7, 0), axis=1).max() < 0.49
    assert frame.center == pytest.approx((7, 0), abs=0.01)


@pytest.mark.parametrize(
    ("vectors", "shapes", "keys", "message"),
    [
        (SQUARE_SLAB, [disk(0.3)], {}, "lattice.vectors: each has 3 coordinates"),
        (SQUARE, [disk(0.3)], {"layers": [fr.Layer(bounds=(0, 1), material="dense")]}, "cross the layers"),
        ([[0, 1]], [disk(0.3)], {}, "along x, with y = 0; turn the structure"),
        ([[1, 1, 0]], [fr.Ball(radius=0.3, material="dense")], {}, "along x, y or z"),
        (GRATING, [disk(0.3)], {"solver": {"center": (0, 0)}}, "solver.center"),
        (GRATING, [disk(0.3)], {"solver": {"azimuthal_orders": 1}}, "solver.azimuthal_orders: a lattice"),
        (GRATING, [disk(0.3)], {"solver": {"truncation": "pml"}}, "solver.truncation: this lattice has no PML"),
        (GRATING, [disk(0.3)], {"solver": {"pml_strength": 2}}, "solver.pml_strength"),
        (GRATING, [], {"mesh": fr.Mesh(source=object(), materials={})}, "lattice: doesn't go with a"),
        (TRIANGULAR, [disk(0.45, material=GRADED)], {}, r"shapes\[0\].material: is graded"),
    ],
)
def test_what_does_not_suit_a_lattice_is_refused_by_its_key(vectors, shapes, keys, message):
    with pytest.raises(ValueError, match=message):
        frame_and_survey(periodic(vectors, shapes, **keys))


def test_only_a_chain_in_space_has_a_pml():
    glass = [fr.Layer(bounds=(-np.inf, 0), material="light")]
    ball = fr.Ball(radius=0.3, material="dense")
    assert periodic(SQUARE_SLAB, [ball], layers=glass).truncation == "dtn"
    assert periodic([[1, 0, 0]], [ball]).truncation == "pml"
