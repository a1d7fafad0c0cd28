import json

import cases
import pytest
from running import EXAMPLES, accepted, command, read_table, script

import fenics_resonances as fr
from fenics_resonances.cli.arguments import split_petsc_options
from fenics_resonances.cli.main import main

DISK = (EXAMPLES / "disk.toml").read_text()
BAD_INPUT = [
    ("radius = 1.0", "raduis = 1.0", "shapes[0]: unknown key 'raduis'; did you mean 'radius'?"),
    ('material = "glass"', 'material = "glas"', "shapes[0].material: unknown material 'glas'; did you mean 'glass'?"),
    ("[window]", 'length_unit = "nmm"\n[window]', "length_unit: unknown length unit 'nmm'; did you mean"),
    ("radius = 1.0", "radius = 0", "shapes[0].radius: should be greater than 0"),
    ("radius = 1.0", "radius = nan", "shapes[0].radius: should be a finite number"),
    (
        "[solver]",
        '[[shapes]]\ntype = "polygon"\nmaterial = "glass"\nvertices = [[0,0],[1,1],[1,0],[0,1]]\n[solver]',
        "shapes[1].vertices: the polygon crosses",
    ),
    (
        "[solver]",
        '[[shapes]]\ntype = "ball"\nmaterial = "glass"\nradius = 1\n[solver]',
        "shapes: 2D and 3D shapes are mixed",
    ),
    ("[0.5, 8.0]", "[8.0, 0.5]", "window.real: [8.0, 0.5] is reversed"),
    ("[-1.0, 0.0]", "[0.0, 1.0]", "window.imag: lies in the upper half-plane"),
    ("[0.5, 8.0]", "[-2, 8.0]", "window.real: reaches the branch cut"),
    ('material = "glass"', 'material = "gold"', "shapes[0].material: a metal or optical data need real units"),
    ("tolerance = 1e-7", "radius = 0.9", "solver.radius: 0.9 cuts or touches a resonator"),
    ("[0.5, 8.0]", "[500, 8000]", "window: it holds about"),
]


@pytest.mark.parametrize("ranks", [1, 2])
def test_bad_input_gets_status_2_and_one_line_that_names_the_key(tmp_path, ranks):
    for number, (old, new, _) in enumerate(BAD_INPUT):
        (tmp_path / f"{number}.toml").write_text(DISK.replace(old, new, 1))
    source = """
        from fenics_resonances.cli.main import main

        sys.stderr = sys.stdout
        for number in range(int(sys.argv[1])):
            assert main(["solve", f"{number}.toml", "--out", "out"]) == 2
    """
    lines = script(source, len(BAD_INPUT), ranks=ranks, cwd=tmp_path).splitlines()
    assert len(lines) == len(BAD_INPUT)
    for line, (_, _, message) in zip(lines, BAD_INPUT):
        assert line.startswith(f"error: {message}")


@pytest.mark.parametrize("ranks", [1, 2])
def test_init_check_solve_and_plot(tmp_path, ranks):
    def run(*words):
        result = command(*words, cwd=tmp_path, ranks=ranks)
        assert result.returncode == 0 and not result.stderr, result.stderr
        return result.stdout

    run("init", "nanoshell")
    assert "unknowns" in run("check", "nanoshell.toml") and (tmp_path / "nanoshell.geometry.png").exists()
    printed = run("solve", "nanoshell.toml", "--out", "out", "--tolerance", "1e-5")
    assert printed.count("6 resonances; the list is complete") == 1 and "λ (nm)" in printed
    exact = fr.exact.frequencies(fr.read_problem(tmp_path / "nanoshell.toml"))
    assert cases.paired_errors(accepted(tmp_path / "out"), exact).max() < 1e-5
    run("plot", "out", "--mode", "2", "--part", "modulus", "--out", "mode.png")
    assert all(
        (tmp_path / name).stat().st_size > 10_000 for name in ("mode.png", "out/spectrum.png", "out/report.html")
    )


def test_every_example_is_valid_and_init_overwrites_nothing(tmp_path, capsys):
    for example in EXAMPLES.glob("*.toml"):
        assert main(["init", example.stem, "--out", str(tmp_path / example.name)]) == 0
        assert fr.read_problem(tmp_path / example.name).window
    assert main(["init", "slab", "--out", str(tmp_path / "disk.toml")]) == 2
    assert (tmp_path / "disk.toml").read_text() == DISK and "File exists" in capsys.readouterr().err


def test_a_missed_tolerance_gets_status_3_with_the_results_written(tmp_path, capsys):
    (tmp_path / "a.toml").write_text((EXAMPLES / "slab.toml").read_text() + "degree = 2\nmesh_size = 0.05\n")
    assert main(["solve", str(tmp_path / "a.toml"), "--out", str(tmp_path), "--no-plots"]) == 3
    assert "tolerance not reached" in capsys.readouterr().err and len(read_table(tmp_path)) == 15
    assert not json.loads((tmp_path / "summary.json").read_text())["converged"]


def test_an_unwritable_folder_is_found_before_the_solve(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(fr, "solve", None)
    (tmp_path / "file").touch()
    assert main(["solve", str(EXAMPLES / "disk.toml"), "--out", str(tmp_path / "file" / "out")]) == 2
    assert "can't write to the folder" in capsys.readouterr().err


def test_the_sweep_and_pseudospectrum_commands_write_their_tables(tmp_path):
    slab = [str(EXAMPLES / "slab.toml"), "--out", str(tmp_path), "--tolerance", "1e-4"]
    assert main(["sweep", *slab, "--parameter", "shapes[0].bounds[0]", "--range", "-1", "-1.01", "2"]) == 0
    assert main(["pseudospectrum", *slab, "--points", "5", "3", "--formulation", "PML"]) == 0
    for name, rows in (("sweep", 30), ("pseudospectrum", 15)):
        assert (
            len((tmp_path / f"{name}.csv").read_text().splitlines()) == rows + 1 and (tmp_path / f"{name}.png").exists()
        )


def test_a_sweep_leaves_a_users_own_table_alone(tmp_path, capsys):
    (tmp_path / "sweep.csv").write_text("my,data")
    words = ["sweep", str(EXAMPLES / "slab.toml"), "--out", str(tmp_path), "--parameter", "solver.radius"]
    assert main([*words, "--values", "2"]) == 2 and "not from an earlier run" in capsys.readouterr().err
    assert (tmp_path / "sweep.csv").read_text() == "my,data"


def test_progress_is_shown_only_when_asked_for_in_a_pipe(monkeypatch, capsys):
    monkeypatch.setattr("fenics_resonances.progress.QUIET_SECONDS", 0)
    fr.solve(cases.slab())
    assert not capsys.readouterr().err
    fr.solve(cases.slab(), progress=True)
    assert "search at degree" in capsys.readouterr().err


def test_petsc_options_pass_through(tmp_path):
    words = ["solve", "-pep_view", "--out", "x", "-mat_mumps_icntl_14", "77", "a.toml", "-h"]
    assert split_petsc_options(words) == (
        ["solve", "--out", "x", "a.toml", "-h"],
        ["-pep_view", "-mat_mumps_icntl_14", "77"],
    )
    run = command(
        "solve", EXAMPLES / "slab.toml", "--out", tmp_path, "--no-plots", "-pep_view", "-mat_mumps_icntl_14", "77"
    )
    assert run.returncode == 0 and "type: toar" in run.stdout and "type: cholesky" in run.stdout


def test_version_names_the_stack(capsys):
    assert main(["--version"]) == 0
    assert {"fenics-resonances", "dolfinx", "petsc", "slepc", "gmsh", "mpi"} <= set(capsys.readouterr().out.split())


def test_a_missing_compiler_or_a_real_petsc_gets_the_fix(monkeypatch, capsys):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert main(["--version"]) == 1 and "apt-get install gcc" in capsys.readouterr().err
    monkeypatch.setattr("petsc4py.PETSc.ScalarType", float)
    assert main(["--version"]) == 1 and "dolfinx-complex-mode" in capsys.readouterr().err


def test_a_bad_file_is_refused_without_loading_fenics(tmp_path):
    source = """
        from fenics_resonances.cli.main import main

        assert main(["solve", "missing.toml", "--out", "out"]) == 2
        assert not {"dolfinx", "gmsh", "petsc4py"} & sys.modules.keys()
    """
    script(source, cwd=tmp_path)
