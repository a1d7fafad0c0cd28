"""Mirror planes: which are found, and that a solve for each parity gives what one of the whole structure does."""

import cases
import numpy as np
import pytest
from cases import GLASS, assert_keeps_promise, frequencies, paired_errors, solved, window
from running import read_table, script

import fenics_resonances as fr
from fenics_resonances.geometries import layout
from fenics_resonances.planning.framing import frame_and_survey

DENSE = fr.Material(index=3)
SLOW = fr.Material(sound_speed=0.3, density=0.3)


def disk(x, y=0.0, radius=0.4, material=GLASS):
    return fr.Disk(center=(x, y), radius=radius, material=material)


def mirror_axes(shapes, layers=(), **settings):
    physics = "TM" if shapes[0].dimension == 2 else "maxwell"
    problem = fr.Problem(physics=physics, shapes=shapes, layers=layers, solver=settings, window=window(1, 2, 0.1))
    return "".join("xyz"[mirror.axis] for mirror in frame_and_survey(problem, use_mirrors=True)[0].mirrors)


@pytest.mark.parametrize(
    "shapes, axes",
    [
        ([disk(3, 5), disk(4, 5)], "xy"),
        ([disk(0.1 + 0.2), disk(-0.3)], "xy"),
        ([disk(-1), disk(1, radius=0.4 + 1e-9)], "y"),
        ([disk(-1), disk(1, 1e-9)], ""),
        ([disk(-1), disk(1, material=DENSE)], "y"),
        # The middle disk covers one neighbour, and is covered by the other.
        ([disk(-0.5), disk(0, material=DENSE), disk(0.5)], "y"),
        ([disk(0, material=fr.Material(index="2 + x/10"))], ""),
        ([fr.Ellipse(semi_axes=(1, 2), angle=30, material=GLASS)], ""),
        ([fr.Rectangle(size=(1, 1), angle=45, material=GLASS)], "xy"),
        ([fr.Polygon(vertices=[(-1, 0), (1, 0), (0, 2)], material=GLASS)], "x"),
        # The vertices are symmetric, but the edges between them aren't.
        ([fr.Polygon(vertices=[(-2, 0), (2, 0), (2, 2), (-2, 2), (1, 1), (-1, 1)], material=GLASS)], ""),
        ([fr.Box(size=(1, 2, 3), material=GLASS)], "xyz"),
        ([fr.Prism(vertices=[(0, -1), (0, 1), (2, 0)], bounds=(1, 2), material=GLASS)], "yz"),
        ([fr.Revolution(profile=[(0, 0), (1, 0), (0, 1)], material=GLASS)], ""),
    ],
)
def test_only_true_mirror_planes_are_found(shapes, axes):
    assert mirror_axes(shapes) == axes


def test_layers_a_centre_and_fixed_settings_leave_fewer_mirrors():
    assert mirror_axes([disk(0, 1)], [fr.Layer(bounds=(-np.inf, 0), material=GLASS)]) == "x"
    assert mirror_axes([disk(0)], center=(0.1, 0)) == "y"
    assert mirror_axes([disk(0)], symmetry="none") == mirror_axes([disk(0)], mesh_size=0.2) == ""


def rectangle_with_wires():
    shapes = [
        fr.Rectangle(center=(1, 2), size=(2, 1.4), material=DENSE),
        *(disk(x, 2, 0.15, "conductor") for x in (0.4, 1.6)),
    ]
    return fr.Problem(physics="TE", shapes=shapes, window=window(0.8, 2, 0.3))


def ellipsoid():
    shape = fr.Ellipsoid(center=(1, 2, 3), semi_axes=(1, 0.8, 0.6), material=SLOW)
    return fr.Problem(physics="acoustic", shapes=[shape], window=window(0.8, 1.4, 0.2), solver={"tolerance": 5e-3})


def spheroid_of_light():
    shape = fr.Ellipsoid(center=(1, 2, 3), semi_axes=(0.7, 1, 1), material=DENSE)
    return fr.Problem(physics="maxwell", shapes=[shape], window=window(0.9, 1.3, 0.2), solver={"tolerance": 1e-4})


@pytest.mark.parametrize(
    "make, settings, planes",
    [
        (rectangle_with_wires, {}, 2),
        (rectangle_with_wires, {"truncation": "pml", "tolerance": 1e-4}, 2),
        (cases.wire_on_glass, {}, 1),
        (ellipsoid, {}, 3),
    ],
)
def test_the_parities_together_have_the_resonances_and_the_fields_of_the_whole(make, settings, planes):
    cut, whole = solved(make, **settings), solved(make, symmetry="none", **settings)
    tolerance, center = cut.settings["tolerance"], np.array(cut.settings["center"])
    assert cut.converged and (cut.settings["mirror_planes"], whole.settings["mirror_planes"]) == (planes, 0)
    assert paired_errors(frequencies(cut), frequencies(whole)).max() < tolerance
    points = center + np.random.default_rng(0).uniform(-0.28, 0.28, (20, len(center)))
    for mode, reference in zip(cut.resonances, whole.resonances):
        # A normalised field is fixed up to its sign. Each of the two has an error near the tolerance's root.
        squares = [each.evaluate(points) ** 2 for each in (mode, reference)]
        assert abs(squares[0] - squares[1]).max() < 4 * tolerance**0.5 * abs(squares[1]).max()
        assert reference.parity is None and mode.multipole == reference.multipole


def test_a_parity_says_what_each_mirror_does_to_the_field():
    resonances, offset = solved(rectangle_with_wires).resonances, np.array([0.3, 0.45])
    assert len({mode.parity for mode in resonances}) == 4
    for mode in resonances:
        own, across_x, across_y = mode.evaluate((1, 2) + offset * [(1, 1), (-1, 1), (1, -1)])
        signs = [1 if word.endswith("+") else -1 for word in mode.parity.split()]
        assert [across_x, across_y] == pytest.approx(own * np.array(signs))


def test_light_is_even_if_it_is_its_own_image_as_a_vector():
    resonances, offset = solved(spheroid_of_light).resonances, np.array([0.2, 0.3, 0.4])
    assert {mode.parity for mode in resonances} == {"z+", "z-"}
    # The axis lies along x.
    flip = np.array([-1, 1, 1])
    for mode in resonances:
        own, image = mode.evaluate((1, 2, 3) + np.array([offset, flip * offset]))
        assert image == pytest.approx((1 if mode.parity == "z+" else -1) * flip * own, abs=1e-9 * abs(own).max())


def test_one_octant_tells_the_multipoles_of_a_body_with_three_mirrors():
    shape = fr.Ellipsoid(semi_axes=(0.5, 1, 0.7), material="conductor")
    spectrum = fr.solve(fr.Problem(physics="maxwell", shapes=[shape]), window(0.6, 1.6, 0.8), tolerance=1e-2)
    # A dipole is odd across its own direction, and the one along the longest axis is the lowest.
    labels = [(mode.parity, mode.multipole) for mode in spectrum.resonances]
    assert labels == [("x+ y- z+", "electric dipole"), ("x+ y+ z-", "electric dipole")]


def test_parities_are_written_and_loaded(tmp_path):
    spectrum = solved(rectangle_with_wires)
    spectrum.save(tmp_path, plots=False)
    parities = [mode.parity for mode in spectrum.modes]
    assert (
        [row["parity"] for row in read_table(tmp_path)] == [mode.parity for mode in fr.load(tmp_path).modes] == parities
    )


def test_a_cut_that_loses_a_piece_is_noticed_and_the_whole_is_solved(monkeypatch):
    cut = layout._covers

    def losing_a_piece(shapes, frame, *others):
        return cut(shapes[:-1] if frame.mirrors else shapes, frame, *others)

    monkeypatch.setattr(layout, "_covers", losing_a_piece)
    problem = cases.disk().replace(shapes=[disk(0, radius=1), disk(0, radius=0.5, material=DENSE)])
    spectrum = fr.solve(problem)
    assert spectrum.settings["mirror_planes"] == 0
    assert_keeps_promise(spectrum)


IN_TEAMS = """
    spectrum = fr.solve(cases.wire_on_glass())
    assert spectrum.converged and spectrum.settings["teams"] == int(sys.argv[2])
    spectrum.save(sys.argv[1], plots=False)
"""


@pytest.mark.parametrize("ranks, teams", [(2, 2), (3, 1), (4, 2)])
def test_teams_of_ranks_give_what_one_rank_does(tmp_path, ranks, teams):
    script(IN_TEAMS, tmp_path, teams, ranks=ranks)
    serial, parallel, points = solved(cases.wire_on_glass), fr.load(tmp_path), [(0.5, 0.2), (-0.3, 0.4), (-0.9, -0.1)]
    assert paired_errors(frequencies(parallel), frequencies(serial)).max() < 1e-7
    for mode, reference in zip(parallel.resonances, serial.resonances):
        assert mode.parity == reference.parity
        assert mode.evaluate(points) ** 2 == pytest.approx(reference.evaluate(points) ** 2, rel=1e-3)


FAILING_TEAM = """
    from fenics_resonances.refinement import level_solver

    def fail(*_):
        raise fr.SolverError("only here")

    if MPI.COMM_WORLD.rank == 1:
        level_solver.search = fail
    try:
        fr.solve(cases.disk())
    except fr.SolverError as failure:
        assert MPI.COMM_WORLD.allgather(str(failure)) == ["only here"] * 2
    else:
        raise AssertionError("no error")
"""


def test_an_error_in_one_team_reaches_the_others():
    script(FAILING_TEAM, ranks=2)


def test_only_the_parities_that_are_asked_for_are_solved():
    every = solved(rectangle_with_wires, tolerance=1e-4)
    some = fr.solve(rectangle_with_wires(), tolerance=1e-4, parities=["x-"])
    wanted = [mode for mode in every.resonances if "x-" in mode.parity]
    assert len(wanted) < len(every.resonances) and paired_errors(frequencies(some), frequencies(wanted)).max() < 1e-4
    assert "restricted to the parities x-" in str(some)


@pytest.mark.parametrize(
    "parities, message", [(["z+"], "no mirror plane across z"), (["x"], "parities"), ([], "parities")]
)
def test_parities_that_the_structure_lacks_are_refused(parities, message):
    with pytest.raises(ValueError, match=message):
        fr.solve(rectangle_with_wires(), parities=parities)
