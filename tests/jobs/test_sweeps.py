import csv
import shutil

import cases
import numpy as np
import pytest
from cases import window
from running import TESTS, python

import fenics_resonances as fr
from fenics_resonances.jobs import sweeping


def test_modes_keep_their_identity_through_a_true_crossing():
    """An ellipse's two dipole modes cross where it is a circle, and one step lands exactly there."""
    ellipse = fr.Ellipse(semi_axes=(1, 1), material=cases.GLASS)
    problem = fr.Problem(physics="TM", shapes=[ellipse], window=window(0.8, 1.4, 0.4))
    result = fr.sweep(problem, "shapes[0].semi_axes[0]", [0.8, 0.9, 1, 1.1, 1.2])
    assert result.frequencies.shape == (5, 2) and result.converged
    splitting = np.diff(result.frequencies.real)[:, 0]
    assert abs(splitting[2]) < 1e-6 and (np.diff(splitting) < 0).all()


def test_modes_that_leave_and_enter_get_tracks_of_their_own():
    problem = cases.slab().replace(window=window(2, 3.5, 1))
    indices = np.linspace(2, 2.6, 7)
    result = fr.sweep(problem, "shapes[0].material.index", indices)
    exact = np.array([cases.slab_resonances(5, index)[2:] for index in indices])
    exact[(exact.real < 2) | (exact.real > 3.5)] = np.nan
    np.testing.assert_allclose(result.frequencies, exact, rtol=1e-6)


def test_an_interrupted_sweep_resumes(tmp_path, monkeypatch):
    real, solved = sweeping.run, []

    def run(comm, problem, progress):
        solved.append(problem.shapes[0].bounds[1])
        if len(solved) == 3:
            raise KeyboardInterrupt
        return real(comm, problem, progress)

    monkeypatch.setattr(sweeping, "run", run)
    arguments = (cases.slab(), "shapes[0].bounds[1]", [1, 1.01, 1.02, 1.03])
    with pytest.raises(KeyboardInterrupt):
        fr.sweep(*arguments, out=tmp_path)
    result = fr.sweep(*arguments, out=tmp_path)
    assert solved == [1, 1.01, 1.02, 1.02, 1.03]
    np.testing.assert_allclose(
        result.frequencies, cases.slab_resonances(7) * 2 / (1 + result.values[:, None]), rtol=1e-6
    )
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert len(rows) == 28 and float(rows[-1]["real"]) == result.frequencies[-1, -1].real
    fr.sweep(*arguments, out=tmp_path, tolerance=1e-4)
    assert len(solved) == 9 and (tmp_path / "sweep.png").exists()


def test_kept_steps_do_not_survive_a_change_of_the_code(tmp_path):
    """A copy of the package stands for an upgrade, in which a constant has changed."""
    source = """if True:
        import sys, cases, fenics_resonances as fr
        print(fr.sweep(cases.coated_disk("TM"), "shapes[1].radius", [150], out=sys.argv[1], tolerance=1e-3).frequencies)
    """
    for folder in ("fenics_resonances", "forms", "geometries"):
        shutil.copytree(TESTS.parent / folder, tmp_path / folder)
    before = python("-c", source, tmp_path / "out", cwd=tmp_path).stdout
    units = tmp_path / "fenics_resonances" / "problem" / "units.py"
    units.write_text(units.read_text().replace("299_792_458.0", "299_000_000"))
    after = python("-c", source, tmp_path / "out", cwd=tmp_path).stdout
    assert "j" in before and "j" in after and before != after


@pytest.mark.parametrize(
    "parameter, value, message",
    [
        ("shapes[0].raduis", 1, "did you mean 'radius'"),
        ("shapes[1].radius", 1, "count from 0"),
        ("shapes[0].center", 1, r"add an index"),
        ("shapes[0].radius", 0, "radius: should be greater than 0"),
    ],
)
def test_a_bad_parameter_is_refused_before_any_work(monkeypatch, parameter, value, message):
    monkeypatch.delattr(sweeping, "run")
    with pytest.raises(fr.InputError, match=message):
        fr.sweep(cases.disk(), parameter, [1, value])
