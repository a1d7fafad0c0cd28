import csv

import numpy as np
import pytest
from cases import window
from running import command

import fenics_resonances as fr
from fenics_resonances.cli.ranks import is_large
from fenics_resonances.jobs import bloch_steps
from fenics_resonances.jobs.tracking import Step, follow
from fenics_resonances.jobs.zone_path import zone_path

BRAGG = """
physics = "TM"
window = { real = [0.5, 3.0], imag = [-0.1, 0] }
lattice = { vectors = [[1.0]] }
shapes = [{ type = "interval", bounds = [0.1, 0.35], material = { index = 3 } }]
"""
SQUARE = fr.Lattice(vectors=[(1, 0), (0, 1)])


@pytest.fixture
def bragg(tmp_path):
    (tmp_path / "bragg.toml").write_text(BRAGG)
    return fr.read_problem(tmp_path / "bragg.toml")


def bragg_cosine(omega):
    """cos(ka) of a quarter-wave stack of the indices 1 and 3, each of the optical thickness 3/4."""
    return np.cos(0.75 * omega) ** 2 - (3 + 1 / 3) / 2 * np.sin(0.75 * omega) ** 2


def grating(**changes):
    rod = fr.Disk(radius=0.3, material=fr.Material(permittivity=12))
    return fr.Problem(physics="TM", shapes=[rod], lattice=fr.Lattice(vectors=[(1, 0)]), **changes)


def test_a_bragg_stack_has_the_bands_of_its_closed_form(bragg):
    result = fr.bands(bragg, points=9)
    assert result.converged and result.tick_names == ["Γ", "X"] and not result.light_lines
    np.testing.assert_allclose(result.distances, np.linspace(0, np.pi, 9))
    lowest = np.arcsin(np.sqrt(3 / 8 * (1 - np.cos(result.distances)))) / 0.75
    exact = np.column_stack([lowest, np.pi / 0.75 - lowest])
    exact[(exact < 0.5) | (exact > 3)] = np.nan
    np.testing.assert_allclose(result.frequencies, exact, rtol=1e-6)
    assert np.isinf(result.q_factors[np.isfinite(exact)]).all()


def test_bands_pass_straight_through_a_degenerate_point(bragg):
    """The quarter-wave stack's second gap is closed, so two bands cross at the zone's centre."""
    result = fr.bands(bragg, [-0.1, 0.1], 5, window(3.5, 4.9, 0.1))
    slopes = np.sign(np.diff(result.frequencies.real, axis=0))
    assert slopes.tolist() == [[1, -1]] * 4


def test_two_parities_cross_and_each_point_equals_its_own_solve():
    problem = grating(window=window(3.4, 3.66, 0.1), solver=fr.Settings(tolerance=1e-4))
    result = fr.bands(problem, "G 0.3", 5)
    assert result.converged and result.frequencies.shape == (5, 2)
    gaps = np.diff(result.frequencies.real)[:, 0]
    assert gaps[0] > 0 > gaps[-1] and np.isinf(result.q_factors[0, 1])
    alone = fr.solve(problem.replace(lattice=problem.lattice.replace(bloch=0.3)))
    np.testing.assert_allclose(np.sort(result.frequencies[-1]), [m.frequency for m in alone.resonances], rtol=1e-4)
    lines = {(line.side, line.order): line.frequencies for line in result.light_lines}
    np.testing.assert_allclose(lines["upper", (0,)], result.distances, atol=1e-12)


def test_tracks_that_begin_at_a_point_of_high_degeneracy_go_on():
    def step(frequencies, signatures):
        return Step(np.array(frequencies, complex), np.full(4, 1e-8), np.ones(4), signatures, [])

    steps = [step([1] * 4, np.eye(4) + 0j), step([1.01, 1.02, 1.03, 1.04], np.fft.fft(np.eye(4)))]
    assert sorted(follow(steps, rejoins=True)[1]) == [0, 1, 2, 3]


def test_two_ranks_write_the_bands_of_the_closed_form(bragg, tmp_path):
    run = command("bands", "bragg.toml", "--path", "1/4", "X", "--points", "5", "--out", "out", cwd=tmp_path, ranks=2)
    assert run.returncode == 0 and run.stdout.startswith("2 bands at 5 points"), run.stderr
    rows = list(csv.DictReader((tmp_path / "out" / "bands.csv").read_text().splitlines()))
    omega, bloch = (np.array([float(row[key]) for row in rows]) for key in ("real", "bloch_0"))
    np.testing.assert_allclose(bragg_cosine(omega), np.cos(2 * np.pi * bloch), atol=1e-5)
    assert len(set(bloch)) == 5 and (tmp_path / "out" / "bands.png").exists()


def test_a_repeated_call_solves_only_new_points_and_spares_foreign_files(bragg, tmp_path, monkeypatch):
    real, solved = bloch_steps.refine, []

    def refine(team, task, *others):
        solved.append(task.problem.lattice.bloch[0])
        return real(team, task, *others)

    monkeypatch.setattr(bloch_steps, "refine", refine)
    fr.bands(bragg, points=3, out=tmp_path)
    fr.bands(bragg, points=5, out=tmp_path)
    (tmp_path / "bands.csv").write_text("mine")
    with pytest.raises(fr.InputError, match="not from an earlier run"):
        fr.bands(bragg, points=7, out=tmp_path)
    assert solved == [0, 0.25, 0.5, 0.125, 0.375]


def test_a_sweep_varies_a_bloch_vector_that_was_not_given(bragg):
    result = fr.sweep(bragg, "lattice.bloch[0]", [0.4, 0.45, 0.5])
    assert result.label == "Bloch vector (2π / period)" and result.frequencies.shape == (3, 2)
    np.testing.assert_allclose(bragg_cosine(result.frequencies[:, 1]), np.cos(2 * np.pi * result.values), atol=1e-5)


@pytest.mark.parametrize("second", [(0.5, 0.75**0.5), (-0.5, 0.75**0.5), (2.5, 0.866)])
def test_a_hexagonal_lattice_has_one_path_whatever_its_vectors(second):
    path = zone_path(fr.Lattice(vectors=[(1, 0), second]), "G M K G", 30)
    np.testing.assert_allclose(np.diff(path.ticks), 2 * np.pi * np.array([3**-0.5, 1 / 3, 2 / 3]), rtol=1e-4)
    steps = np.diff(path.distances)
    assert len(steps) == 29 and steps.max() < 1.2 * steps.min() and np.isin(path.ticks, path.distances).all()


@pytest.mark.parametrize(
    "vectors, radii",
    [
        (np.eye(3), {"X": 1 / 4, "M": 1 / 2, "R": 3 / 4}),
        ((1 - np.eye(3)) / 2, {"X": 1, "L": 3 / 4, "W": 5 / 4, "K": 9 / 8, "U": 9 / 8}),
        (0.5 - np.eye(3), {"H": 1, "N": 1 / 2, "P": 3 / 4}),
    ],
)
def test_the_points_of_cubic_lattices_have_their_squared_distances_from_the_centre(vectors, radii):
    for name, squared in radii.items():
        path = zone_path(fr.Lattice(vectors=vectors), ["G", name], 2)
        assert (path.ticks[1] / (2 * np.pi)) ** 2 == pytest.approx(squared)


@pytest.mark.parametrize(
    "lattice, path, points, message",
    [
        (SQUARE, "G K", 9, "no point 'K'; it has Γ, X, Y, M"),
        (SQUARE, ["G", 0.5], 9, "one finite fraction for each lattice vector"),
        (SQUARE, ["G", (np.nan, 0)], 9, "one finite fraction"),
        (SQUARE, "X", 9, "two or more points"),
        (SQUARE, "G X 0.5,0", 9, "X comes twice"),
        (SQUARE, "G X M", 2, "points: give a whole number from 3"),
        (fr.Lattice(vectors=[(1, 0), (0.3, 1.2)]), None, 9, "no usual one"),
        (None, "G X", 9, "lattice: missing"),
    ],
)
def test_a_bad_path_is_refused(lattice, path, points, message):
    with pytest.raises(fr.InputError, match=message):
        fr.bands(grating(window=window(1, 2, 0.1)).replace(lattice=lattice), path, points)


def test_the_guess_of_ranks_counts_the_whole_cell():
    small = grating(window=window(1, 5, 0.1))
    assert not is_large(small) and is_large(small.replace(lattice=fr.Lattice(vectors=[(10, 0)])))
