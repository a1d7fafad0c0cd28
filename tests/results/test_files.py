"""What is written, what is read back, and what is never lost."""

import json
import signal
import zipfile
from pathlib import Path

import cases
import numpy as np
import pytest
from cases import frequencies, solved
from running import TESTS, python, read_table, script

import fenics_resonances as fr


def contents(path):
    return {file.name: file.read_bytes() for file in Path(path).iterdir() if file.is_file()}


def test_the_table_and_the_summary_hold_the_run(tmp_path):
    spectrum = solved(cases.dimer, tolerance=1e-8)
    spectrum.save(tmp_path, plots=False)
    rows, summary = read_table(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    assert [complex(float(row["real"]), float(row["imag"])) for row in rows] == list(frequencies(spectrum))
    assert float(rows[0]["q_factor"]) == pytest.approx(1.0986166 / (2 * 1.0057451))
    assert summary["format_version"] == 2 and fr.Problem.model_validate(summary["problem"]) == spectrum.problem
    assert {"degree", "mesh_size", "radius", "harmonics", "threshold"} <= summary["settings"].keys()
    assert summary["versions"]["dolfinx"] and summary["timings"]["total"] > 0


def test_a_result_crosses_between_one_rank_and_two(tmp_path):
    source = """
        points = np.random.default_rng(0).uniform(-0.8, 0.8, (40, 2))
        values = lambda spectrum: np.array([mode.evaluate(points) for mode in spectrum.modes])
        for name, saver, loader in (("a", MPI.COMM_WORLD, MPI.COMM_SELF), ("b", MPI.COMM_SELF, MPI.COMM_WORLD)):
            spectrum = fr.solve(cases.dimer(), comm=saver, tolerance=1e-4)
            if saver.size == 2 or MPI.COMM_WORLD.rank == 0:
                spectrum.save(f"{sys.argv[1]}/{name}", plots=False)
            expected = MPI.COMM_WORLD.bcast(values(spectrum))
            np.testing.assert_allclose(values(fr.load(f"{sys.argv[1]}/{name}", comm=loader)), expected, rtol=1e-11)
    """
    script(source, tmp_path, ranks=2)


def test_the_stored_result_of_format_1_opens_whole():
    spectrum = fr.load(TESTS / "data" / "format_1")
    cases.assert_keeps_promise(spectrum)
    assert spectrum.problem.shapes[0].material == "gold" and spectrum.unit == "eV" and spectrum.critical_points
    (exact,), points = fr.exact.resonances(spectrum.problem), [(0, 0), (100, 120), (400, 0)]
    np.testing.assert_allclose(spectrum.resonances[0].evaluate(points) ** 2, exact.fields(points)[:, 0] ** 2, rtol=1e-2)
    response = spectrum.response(fr.PlaneWave(), [1.77])
    assert response.absorption[0] > 0 and response.extinction == pytest.approx(
        response.scattering + response.absorption, rel=1e-3
    )


def test_a_loaded_result_is_sorted_again_without_solving(tmp_path):
    spectrum = cases.solve_roughly(cases.slab(), degree=2, mesh_size=0.25, radius=3, truncation="pml")
    spectrum.save(tmp_path, plots=False)
    loaded = fr.load(tmp_path)
    assert str(loaded) == str(spectrum) and loaded.shortfalls == spectrum.shortfalls
    strict = loaded.sorted(1e-2)
    assert 0 < len(strict.resonances) < len(loaded.resonances) and len(strict.modes) == len(loaded.modes)
    assert all(mode.indicator <= 1e-2 for mode in strict.resonances)


def test_a_result_with_a_callable_keeps_its_fields_and_says_what_it_lacks(tmp_path):
    spectrum = fr.solve(cases.slab(material=fr.Material(index=lambda x: 2 + x[0] ** 2)))
    spectrum.save(tmp_path, plots=False)
    mode = fr.load(tmp_path).resonances[0]
    assert mode.evaluate(0.3) == pytest.approx(spectrum.resonances[0].evaluate(0.3))
    with pytest.raises(fr.InputError, match="Python callable"):
        mode.far_field(1)


def test_a_missing_damaged_pickled_or_newer_result_is_refused(tmp_path):
    with pytest.raises(fr.InputError, match="doesn't exist"):
        fr.load(tmp_path)
    whole = (TESTS / "data" / "format_1" / "modes.npz").read_bytes()
    for damage in (b"", whole[: len(whole) // 2]):
        (tmp_path / "modes.npz").write_bytes(damage)
        with pytest.raises(fr.InputError, match="damaged"):
            fr.load(tmp_path)
    np.savez(tmp_path / "modes.npz", header=np.array([{}], dtype=object))
    with pytest.raises(fr.InputError, match="Object arrays cannot be loaded"):
        fr.load(tmp_path)
    np.savez(tmp_path / "modes.npz", header=np.frombuffer(b'{"format_version": 99}', np.uint8))
    with pytest.raises(fr.InputError, match="upgrade"):
        fr.load(tmp_path)


def test_only_the_solvers_own_files_are_replaced_or_removed(tmp_path):
    spectrum = solved(cases.slab, "TM", tolerance=1e-10)
    (tmp_path / "notes.txt").write_text("mine")
    spectrum.save(tmp_path)
    (tmp_path / "spectrum.png").write_text("edited by hand")
    spectrum.save(tmp_path, plots=False)
    assert {file.name for file in tmp_path.iterdir()} == {
        "notes.txt",
        "spectrum.png",
        "summary.json",
        "resonances.csv",
        "modes.npz",
    }
    with pytest.raises(fr.InputError, match="spectrum.png is not from an earlier run"):
        spectrum.save(tmp_path)
    assert (tmp_path / "spectrum.png").read_text() == "edited by hand"


def test_a_full_disk_leaves_earlier_results_whole(tmp_path, monkeypatch):
    solved(cases.slab, "TM", tolerance=1e-10).save(tmp_path, plots=False)
    before = contents(tmp_path)

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(zipfile.ZipFile, "open", full)
    with pytest.raises(OSError, match="No space"):
        solved(cases.dimer, tolerance=1e-8).save(tmp_path, plots=False)
    assert contents(tmp_path) == before and len(list(tmp_path.iterdir())) == len(before)


def test_a_run_that_is_killed_while_writing_leaves_earlier_results_whole(tmp_path):
    solved(cases.dimer, tolerance=1e-8).save(tmp_path, plots=False)
    before = contents(tmp_path)
    source = (
        "import os, sys, cases, fenics_resonances as fr; spectrum = fr.solve(cases.slab());"
        "os.fsync = lambda _: os.kill(os.getpid(), 9); spectrum.save(sys.argv[1], plots=False)"
    )
    assert python("-c", source, tmp_path).returncode == -signal.SIGKILL
    assert contents(tmp_path) == before and len(fr.load(tmp_path).modes) == 4


def test_an_interrupt_while_files_are_moved_waits_until_all_are(tmp_path):
    solved(cases.dimer, tolerance=1e-8).save(tmp_path, plots=False)
    source = (
        "import os, pathlib, sys, cases, fenics_resonances as fr; spectrum = fr.solve(cases.slab());"
        "pathlib.Path.replace = lambda *paths: (os.replace(*paths), os.kill(os.getpid(), 2));"
        "spectrum.save(sys.argv[1], plots=False)"
    )
    assert "KeyboardInterrupt" in python("-c", source, tmp_path).stderr
    assert len(read_table(tmp_path)) == len(fr.load(tmp_path).modes) == 7


def test_a_failing_picture_does_not_lose_the_results(tmp_path, monkeypatch):
    monkeypatch.setattr("fenics_resonances.pictures.report.plot_geometry", lambda *_: 1 / 0)
    with pytest.warns(UserWarning, match="pictures failed"):
        solved(cases.slab, "TM", tolerance=1e-10).save(tmp_path, plots=True)
    assert len(read_table(tmp_path)) == 7


def test_the_stored_result_of_format_2_opens_whole():
    spectrum = fr.load(TESTS / "data" / "format_2")
    cases.assert_keeps_promise(spectrum)
    assert [(mode.azimuthal_order, mode.multipole) for mode in spectrum.modes].count((1, "electric dipole")) == 2
    (exact,), point = fr.exact.resonances(spectrum.problem), (0.5, 0.4, 0.4)
    computed, fields = np.array([mode.evaluate(point) for mode in spectrum.modes]), exact.fields(point)
    np.testing.assert_allclose(computed.T @ computed, fields @ fields.T, rtol=2e-2)
    assert not spectrum.modes[0].evaluate((0, 0, 0)).any()


def test_the_stored_result_with_layers_and_a_mirror_opens_whole():
    (mode,), fresh = fr.load(TESTS / "data" / "format_2_layers").modes, cases.solved(cases.wire_on_glass).resonances[0]
    assert (mode.status, mode.parity) == ("resonance", fresh.parity)
    assert mode.frequency == pytest.approx(fresh.frequency, rel=1e-3)
    assert mode.evaluate((-0.4, 0.3)) ** 2 == pytest.approx(fresh.evaluate((-0.4, 0.3)) ** 2, rel=1e-2)
    assert mode.power_shares()["down"] == pytest.approx(fresh.power_shares()["down"], rel=1e-2)
