"""A lattice's table, and its result saved and loaded."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from running import read_table, script

import fenics_resonances as fr
from fenics_resonances.results.table import conclusion
from fenics_resonances.scaled.critical import CUT_OFF, CriticalPoint

ROD = fr.Disk(radius=0.3, material=fr.Material(permittivity=12))
LATTICES = {
    "mirrored": fr.Lattice(vectors=[(1, 0)], bloch=[0.5]),
    "grating": fr.Lattice(vectors=[(1, 0)], bloch=[0.3]),
    # These vectors aren't the shortest, so the solver's Bloch fractions aren't the user's.
    "crystal": fr.Lattice(vectors=[(1, 0), (1.3, 0.9)], bloch=[0.3, 0.1]),
}
# In the rod, in another cell, and beyond a grating's mesh.
POINTS = np.array([(0.1, 0.15), (2.2, -0.1), (-0.7, 1.9)])


@cache
def solved(name):
    window = fr.Window(real=(1.0, 2.6), imag=(-0.2, 0))
    return fr.solve(fr.Problem(physics="TM", shapes=[ROD], lattice=LATTICES[name], window=window), tolerance=1e-4)


def test_the_table_gives_the_users_bloch_vector_and_an_infinite_q(tmp_path):
    _, first, *_, last = str(solved("crystal")).splitlines()
    assert "inf" in first.split() and "the Bloch vector (0.3, 0.1)" in last
    solved("crystal").save(tmp_path, plots=False)
    assert {float(row["q_factor"]) for row in read_table(tmp_path)} == {np.inf}


def test_the_conclusion_names_a_threshold():
    text = repr(solved("grating"))
    assert f"the threshold of a diffraction order at {2 * np.pi * 0.3:.7g}" in text and "cut-off" not in text


@pytest.mark.parametrize(
    "count, words", [(3, "orders at 1, 2 and 3."), (40, "the 40 thresholds of diffraction orders from 1 to 40.")]
)
def test_many_thresholds_take_one_sentence(count, words):
    record = solved("grating")._record
    points = [CriticalPoint(number + 1 + 0j, CUT_OFF, "lattice", 1e-5) for number in range(count)]
    text = conclusion(replace(record, report=replace(record.report, left_out=points)))
    assert text.endswith(words) and text.count("Nothing is sought") == 1


@pytest.mark.parametrize("name", LATTICES)
def test_a_result_is_loaded_whole(tmp_path, name):
    spectrum = solved(name)
    spectrum.save(tmp_path, plots=False)
    loaded = fr.load(tmp_path)
    assert spectrum.resonances and str(loaded) == str(spectrum)
    assert loaded.problem == spectrum.problem and loaded.left_out == spectrum.left_out
    for before, after in zip(spectrum.modes, loaded.modes):
        assert after.evaluate(POINTS) == pytest.approx(before.evaluate(POINTS), rel=1e-9)
        # This takes the left vector too.
        assert after.mode_volume(POINTS) == pytest.approx(before.mode_volume(POINTS), rel=1e-9)


def test_what_two_ranks_save_one_loads_with_its_left_vectors(tmp_path):
    source = """
        rod = fr.Disk(radius=0.3, material=fr.Material(permittivity=12))
        lattice, window = fr.Lattice(vectors=[(1, 0)], bloch=[0.3]), fr.Window(real=(1.0, 2.6), imag=(-0.2, 0))
        spectrum = fr.solve(fr.Problem(physics="TM", shapes=[rod], lattice=lattice, window=window), tolerance=1e-4)
        spectrum.save(sys.argv[1])
        volumes = [mode.mode_volume([(0.1, 0.15), (2.2, -0.1), (-0.7, 1.9)]) for mode in spectrum.resonances]
        if MPI.COMM_WORLD.rank == 0:
            np.save(sys.argv[2], volumes)
    """
    script(source, tmp_path / "out", tmp_path / "volumes.npy", ranks=2)
    assert (tmp_path / "out" / "report.html").exists()
    loaded = np.array([mode.mode_volume(POINTS) for mode in fr.load(tmp_path / "out").resonances])
    assert loaded == pytest.approx(np.load(tmp_path / "volumes.npy"), rel=1e-9)
    # The volume doesn't depend on how a run shares the norm between the left and the right vector.
    serial = np.array([mode.mode_volume(POINTS) for mode in solved("grating").resonances])
    assert loaded == pytest.approx(serial, rel=1e-2)


def test_a_stored_grating_opens_with_its_left_vectors_and_its_map():
    """The numbers are those that the run which stored it gave."""
    (mode,) = fr.load(Path(__file__).parents[1] / "data" / "format_2_lattice").resonances
    assert mode.frequency == pytest.approx(3.216286274 - 0.038460964j)
    assert mode.mode_volume((0.2, 0.3)) == pytest.approx(0.378617746 - 0.003548237j)
    assert mode.evaluate([(1.2, 3.0)]) == pytest.approx(-0.10292071 + 0.19024343j)
    assert [order.share for order in mode.orders()] == pytest.approx([0.434242489, 0.565757511])
