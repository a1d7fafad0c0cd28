"""Shapes that are turned, clipped, repeated, leaning or rounded at their rims."""

from mpi4py import MPI

import cases
import gmsh
import numpy as np
import pytest
from cases import GLASS, assert_keeps_promise, window
from running import EXAMPLES, TESTS

import fenics_resonances as fr
from fenics_resonances.geometries.frame import enclosing_frame
from fenics_resonances.geometries.session import private_model
from fenics_resonances.planning.framing import frame_and_survey
from fenics_resonances.planning.task import prepare
from fenics_resonances.problem.file import plain_errors
from fenics_resonances.problem.parameters import with_number

M = {"material": fr.Material(index=2)}
SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
ELL = [(0, 0), (4, 0), (4, 2), (2, 2), (2, 4), (0, 4)]
ROW = {"count": 3, "step": (3, 0, 0)}
PI = np.pi


def problem_of(*shapes, **more):
    physics = "maxwell" if shapes[0].dimension == 3 else "TM"
    return fr.Problem(physics=physics, shapes=shapes, window=window(0.5, 1, 0.2), **more)


def measured(shape):
    """The volume and the bounding box of what is built."""
    bodies = problem_of(shape).bodies
    frame, d = enclosing_frame([body.hull() for body in bodies]), shape.dimension
    with private_model({"Mesh.MeshSizeFromCurvature": 40}):
        entities = [(body.own_dimension, tag) for body in bodies for tag in body.add_to(gmsh.model.occ, frame)]
        volume = sum(gmsh.model.occ.getMass(*entity) * frame.length ** entity[0] for entity in entities)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(d - 1)
        points = frame.unscaled(gmsh.model.mesh.getNodes()[1].reshape(-1, 3)[:, :d])
    hull = np.concatenate([body.bounding_box() for body in bodies])
    assert (hull.min(axis=0) < points + 0.01).all() and (points < hull.max(axis=0) + 0.01).all()
    return volume, np.array([points.min(axis=0), points.max(axis=0)])


def rounded_block(side, height, corner, edge):
    """The volume of a square prism. By Pappus, each rim takes (1 - π/4) r² along the path of that area's centroid."""
    centroid = edge * (10 - 3 * PI) / (12 - 3 * PI)
    path = 4 * (side - 2 * corner) + 2 * PI * (corner - centroid) if corner else 4 * (side - 2 * centroid)
    return (side**2 - (4 - PI) * corner**2) * height - 2 * (1 - PI / 4) * edge**2 * path


@pytest.mark.parametrize(
    "shape, volume, box",
    [
        (
            fr.Ball(center=(0, 0, 1), radius=2, clip=(2, np.inf), **M),
            5 * PI / 3,
            [[-(3**0.5)] * 2 + [2], [3**0.5] * 2 + [3]],
        ),
        (fr.Disk(radius=1, clip=(-np.inf, 0), **M), PI / 2, [[-1, -1], [1, 0]]),
        (fr.Cylinder(radius=1, height=4, axis=(1, 0, 0), angle=90, clip=(0, 5), **M), 2 * PI, [[-1, -2, 0], [1, 2, 1]]),
        (fr.Ball(radius=1, repeat=[ROW, {"count": 2, "step": (0, 0, -5)}], **M), 8 * PI, [[-1, -1, -6], [7, 1, 1]]),
        (fr.Cylinder(semi_axes=(2, 1), height=1, **M), 2 * PI, [[-2, -1, -0.5], [2, 1, 0.5]]),
        (fr.Cylinder(semi_axes=(2, 1), height=6, axis=(1, 0, 0), **M), 12 * PI, [[-3, -2, -1], [3, 2, 1]]),
        (fr.Cylinder(semi_axes=(2, 1), height=6, axis=(0, -1, 0), **M), 12 * PI, [[-2, -3, -1], [2, 3, 1]]),
        (fr.Cylinder(radius=2, height=1, sidewall_angle=45, clip=(0, 1), **M), 19 * PI / 24, None),
        (
            fr.Cylinder(semi_axes=(3, 2), height=1, sidewall_angle=45, axis=(0, 0, -1), clip=(-1, 0), **M),
            17 * PI / 12,
            None,
        ),
        (fr.Box(center=(1, 0, 0), size=(4, 2, 1), angle=90, **M), 8, [[0, -2, -0.5], [2, 2, 0.5]]),
        (fr.Box(size=(4, 4, 1), sidewall_angle=-45, **M), 76 / 3, [[-3, -3, -0.5], [3, 3, 0.5]]),
        (fr.Box(size=(0, 2, 4), material="conductor"), 8, [[0, -1, -2], [0, 1, 2]]),
        (fr.Prism(vertices=ELL, bounds=(0, 0.5), sidewall_angle=45, **M), 6 - 2 + 1 / 6, [[0, 0, 0], [4, 4, 0.5]]),
        (
            fr.Prism(vertices=SQUARE, bounds=(0, 2), edge_radius=0.5, corner_radius=0.5, **M),
            rounded_block(4, 2, 0.5, 0.5),
            None,
        ),
        (
            fr.Prism(vertices=SQUARE, bounds=(0, 2), edge_radius=0.3, corner_radius=1, **M),
            rounded_block(4, 2, 1, 0.3),
            None,
        ),
        (fr.Prism(vertices=SQUARE, bounds=(0, 2), edge_radius=0.3, **M), rounded_block(4, 2, 0, 0.3), None),
    ],
)
def test_what_is_built_has_the_volume_and_the_place_that_its_keys_say(shape, volume, box):
    found, corners = measured(shape)
    assert found == pytest.approx(volume, rel=1e-5)
    assert box is None or corners == pytest.approx(np.array(box), abs=0.02)


@pytest.mark.parametrize(
    "sharp, rounding",
    [
        (fr.Prism(vertices=ELL, bounds=(0, 1), sidewall_angle=10, **M), {"corner_radius": 0.4, "edge_radius": 0.2}),
        (fr.Prism(vertices=ELL, bounds=(0, 1), **M), {"corner_radius": 0.3, "edge_radius": 0.3}),
        (fr.Box(size=(3, 2, 1), sidewall_angle=10, **M), {"corner_radius": 0.2}),
        (fr.Cylinder(semi_axes=(3, 2), height=1, sidewall_angle=10, **M), {"corner_radius": 0.2}),
    ],
)
def test_rounded_edges_take_a_little_of_a_leaning_or_an_elliptic_shape(sharp, rounding):
    assert 0.9 < measured(sharp.replace(**rounding))[0] / measured(sharp)[0] < 0.995


def symmetry_of(*shapes):
    frame = frame_and_survey(problem_of(*shapes), use_mirrors=True)[0]
    return "o" * bool(frame.meridian) + "".join(("rz" if frame.meridian else "xyz")[m.axis] for m in frame.mirrors)


BAR = fr.Box(center=(3, 0, 0), size=(2, 1, 1), **M)


@pytest.mark.parametrize(
    "shapes, symmetry",
    [
        ([fr.Ball(radius=1, clip=(-0.5, np.inf), **M)], "o"),
        ([fr.Ball(radius=1, clip=(-0.5, 0.5), **M)], "oz"),
        ([fr.Ball(radius=1, clip=(-0.5, 0.6), repeat=ROW, **M)], "xy"),
        ([fr.Ball(radius=1, repeat=ROW, **M)], "oz"),
        ([fr.Cylinder(radius=1, height=1, sidewall_angle=5, angle=20, **M)], "o"),
        ([fr.Cylinder(semi_axes=(1, 1), height=1, **M)], "oz"),
        ([fr.Cylinder(semi_axes=(2, 1), height=1, angle=20, **M)], "z"),
        ([fr.Ellipsoid(semi_axes=(2, 1, 1.5), angle=20, **M)], "z"),
        ([BAR.replace(angle=90, sidewall_angle=5)], "xy"),
        ([BAR.replace(angle=20), BAR.replace(angle=-20, center=(-3, 0, 0))], "xz"),
        ([BAR.replace(angle=20), BAR.replace(angle=20, center=(-3, 0, 0))], "z"),
    ],
)
def test_a_shape_keeps_just_the_symmetries_that_its_keys_leave(shapes, symmetry):
    assert symmetry_of(*shapes) == symmetry


def test_a_clipped_ball_on_a_wall_has_the_even_resonances_of_the_whole():
    whole = cases.ball().replace(shapes=[cases.ball().shapes[0].replace(center=(0, 0, 0))])
    half = whole.replace(
        shapes=[whole.shapes[0].replace(clip=(0, np.inf))], layers=[fr.Layer(bounds=(-np.inf, 0), material="hard")]
    )
    # Of the 2l + 1 harmonics of a degree, l + 1 are even in z.
    known = [root.frequency for root in fr.exact.resonances(whole) for _ in range(root.order + 1)]
    assert_keeps_promise(fr.solve(half, tolerance=1e-4), known)


def test_repeated_layers_have_the_resonances_of_repeated_slabs_and_can_be_swept():
    row = fr.Repeat(count=3, step=1.5)
    slabs = fr.Problem(physics="TM", shapes=[fr.Interval(bounds=(0, 1), material=GLASS, repeat=row)])
    layers = fr.Problem(physics="TM", layers=[fr.Layer(bounds=(0, 1), material=GLASS, repeat=row.replace(count=2))])
    layers = with_number(layers, "layers[0].repeat.count", 3.0)
    assert_keeps_promise(fr.solve(layers, window(0.5, 3, 0.5)), fr.exact.frequencies(slabs, window(0.5, 3, 0.5)))


def test_a_result_with_copies_and_a_clip_is_saved_and_loaded(tmp_path):
    rods = fr.Disk(radius=0.25, clip=(-0.2, np.inf), repeat={"count": 2, "step": (0.75, 0)}, material=GLASS)
    spectrum = fr.solve(cases.dimer().replace(shapes=[rods]), window(2, 2.5, 0.8), tolerance=1e-3)
    spectrum.save(tmp_path)
    loaded = fr.load(tmp_path)
    assert loaded.problem == spectrum.problem
    assert loaded.resonances[0].evaluate([(0.75, 0)]) == pytest.approx(spectrum.resonances[0].evaluate([(0.75, 0)]))


def test_a_shape_is_hidden_only_if_all_its_copies_are():
    rods = fr.Disk(radius=0.3, repeat={"count": 2, "step": (1, 0)}, material=GLASS)
    assert not prepare(MPI.COMM_WORLD, problem_of(rods, fr.Disk(radius=0.5, material="background"))).warnings
    with pytest.warns(fr.InputWarning, match=r"shapes\[0\] is hidden"):
        prepare(MPI.COMM_WORLD, problem_of(rods, fr.Disk(radius=2, material=fr.Material(index=3))))


def test_the_starter_files_with_repeats_are_the_structures_that_list_each_part():
    def parts(file):
        problem = fr.read_problem(file)
        heights = np.arange(-100, 9000, 1.37)
        stack = np.full(len(heights), "", object)
        for layer in problem.all_layers:
            stack[(layer.bounds[0] < heights) & (heights < layer.bounds[1])] = layer.material
        return sorted(body.bounding_box().round(6).tolist() for body in problem.bodies), stack.tolist()

    for name in ("vcsel.toml", "l3_cavity.toml"):
        assert parts(EXAMPLES / name) == parts(TESTS.parent / "benchmarks" / "structures" / name)


BALL = {"type": "ball", "radius": 1}
PRISM = {"type": "prism", "vertices": SQUARE, "bounds": (0, 2)}


@pytest.mark.parametrize(
    "shape, message",
    [
        (BALL | {"repeat": ROW | {"count": 10**6}}, r"shapes\[0\].repeat: it makes 1,000,000 shapes"),
        (BALL | {"repeat": ROW | {"count": 0}}, r"shapes\[0\].repeat.count: should be greater"),
        (BALL | {"repeat": ROW | {"step": 3}}, "repeat.step: needs 3 coordinates"),
        (BALL | {"repeat": ROW | {"step": (0, 0, 0)}}, "step: must be finite and not zero"),
        (BALL | {"repeat": 3}, r"shapes\[0\].repeat: must be like"),
        (BALL | {"clip": (1, np.inf)}, r"shapes\[0\]: clip: .* leaves nothing"),
        (BALL | {"clip": (1, 0)}, r"shapes\[0\].clip: must be \[lower, upper\]"),
        (PRISM | {"edge_radius": 1}, "edge_radius is too large for the height"),
        (PRISM | {"edge_radius": 2.1, "bounds": (0, 9)}, "edge_radius is too large for the sides"),
        (PRISM | {"edge_radius": 0.5, "corner_radius": 0.2}, "make corner_radius as large"),
        (PRISM | {"sidewall_angle": 80}, "walls that stand at 80° have 10"),
        (PRISM | {"bounds": (1, 1)}, "no thickness, which only a wall"),
        ({"type": "cylinder", "height": 1}, "give either radius, or semi_axes"),
        ({"type": "box", "size": (0, 0, 1)}, "only one side may be 0"),
        ({"type": "cad", "file": "part.STL"}, "Export the model as STEP"),
        ({"type": "stl", "file": "part.stl"}, "Export the model as STEP"),
        ({"type": "gds", "layer": 1, "file": "mask.dxf"}, "save it as GDSII"),
        ({"type": "cad", "file": "mask.gds"}, 'belongs in a shape with type = "gds"'),
    ],
)
def test_bad_keys_get_an_error_that_names_them(shape, message):
    with pytest.raises(fr.InputError, match=message), plain_errors():
        fr.Problem(physics="maxwell", shapes=[shape | M])
