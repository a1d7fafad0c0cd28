"""Ranks that differ, machines that lack something, and jobs that are too large."""

import subprocess
import sys
from pathlib import Path

from mpi4py import MPI

import cases
import numpy as np
import pytest
from running import EXAMPLES, PATH, TESTS, command, python, script

import fenics_resonances as fr
from fenics_resonances.cli.main import main
from fenics_resonances.eigensolvers import mumps

SOLVE = """
import os, sys
from mpi4py import MPI
from fenics_resonances.cli import main
main.PATIENCE_SECONDS = 1
if MPI.COMM_WORLD.rank == 1:
    {on_rank_1}
sys.exit(main.main(["solve", sys.argv[1], "--out", sys.argv[2], "--no-plots"]))
"""


def solve_with(on_rank_1, tmp_path, **variables):
    return python("-c", SOLVE.format(on_rank_1=on_rank_1), EXAMPLES / "slab.toml", tmp_path, ranks=2, **variables)


def test_only_rank_0_needs_a_compiler_or_its_cache(tmp_path):
    on_rank_1 = f"os.environ.update(CC='no-such-compiler', XDG_CACHE_HOME='{tmp_path}/elsewhere')"
    run = solve_with(on_rank_1, tmp_path)
    assert run.returncode == 0, run.stderr
    assert list((tmp_path / "elsewhere").rglob("*.so"))


@pytest.mark.parametrize(
    "on_rank_1, message",
    [
        ("sys.modules['gmsh'] = None", "Gmsh doesn't load"),
        ("import numpy; numpy.linalg.eig = lambda *_: open('/no/such/file')", "No such file"),
    ],
    ids=["at the start", "in the midst"],
)
def test_a_failure_on_one_rank_ends_the_command(tmp_path, on_rank_1, message):
    run = solve_with(on_rank_1, tmp_path)
    assert run.returncode == 1 and message in run.stderr


def test_a_failure_on_one_rank_ends_a_plain_script():
    source = """if True:
        import cases, numpy, fenics_resonances as fr
        from mpi4py import MPI
        if MPI.COMM_WORLD.rank == 1:
            numpy.linalg.eig = lambda *_: 1 / 0
        fr.solve(cases.slab())
    """
    run = python("-c", source, ranks=2)
    assert run.returncode and "ZeroDivisionError" in run.stderr


def test_a_warning_that_is_an_error_is_raised_on_every_rank():
    source = """
        import pytest, warnings
        warnings.simplefilter("error")
        with pytest.raises(fr.InputWarning, match="has gain"):
            fr.solve(cases.slab(material=fr.Material(permittivity=4 - 0.05j)))
        with pytest.raises(fr.ShortfallWarning):
            fr.solve(cases.slab(), degree=1, mesh_size=1)
    """
    script(source, ranks=2)


def test_without_opengl_plot_says_what_to_install(tmp_path):
    """Empty files stand in for the libraries, so that they fail to load."""
    for name in ("libEGL.so.1", "libEGL.so", "libOSMesa.so.8", "libOSMesa.so.6", "libOSMesa.so"):
        (tmp_path / name).touch()
    hidden = {"LD_LIBRARY_PATH": str(tmp_path), "DISPLAY": "", "WAYLAND_DISPLAY": ""}
    run = command("plot", TESTS / "data" / "format_1", "--out", tmp_path / "a.png", **hidden)
    assert run.returncode == 1 and "apt-get install libegl1" in run.stderr


def test_the_predicted_memory_counts_the_harmonics():
    with pytest.raises(fr.InputError, match=r"and [\d,]{4,}\.\d GB, and the limit is 50 GB"):
        fr.solve(cases.ball_in_3d(), harmonics=500, max_memory_gb=50)


def test_mumps_is_not_given_more_workspace_when_memory_has_run_out():
    """The process is left 1 GB more to map, and MUMPS is told to take several times that."""
    source = """
        import pytest, resource
        from petsc4py import PETSc
        from fenics_resonances.eigensolvers import mumps

        fr.solve(cases.disk())
        real, tries = mumps._mumps_options, []
        mumps._mumps_options = lambda size, workspace: tries.append(workspace) or real(size, workspace)
        PETSc.Options()["mat_mumps_icntl_14"] = 2_000_000
        mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 10**9,) * 2)
        with pytest.raises(fr.SolverError, match="ran out of memory"):
            fr.solve(cases.disk())
        assert len(tries) == 1
    """
    script(source)


def test_factors_of_over_two_billion_entries_are_counted(monkeypatch):
    from types import SimpleNamespace as Fake

    factors = Fake(getMumpsInfog=lambda number: {29: -3000}[number], getInfo=lambda: {"nz_used": 3e9 - 2**32})
    inverse = mumps.SparseInverse(MPI.COMM_SELF, (1, 1), *np.zeros((2, 1), np.int32), True, False)
    inverse.destroy()
    inverse._matrix = Fake(getInfo=lambda: {"nz_used": 0})
    inverse.ksp = Fake(getPC=lambda: Fake(getFactorMatrix=lambda: factors))
    assert inverse.bytes_per_rank >= 16 * 3e9


@pytest.mark.parametrize(
    "name, release",
    [("dolfinx.fem.interpolate_geometry", "DOLFINx 0.11"), ("scipy.special.sph_legendre_p_all", "SciPy 1.15")],
)
def test_a_library_that_is_too_old_is_named(monkeypatch, capsys, name, release):
    monkeypatch.delattr(name)
    assert main(["--version"]) == 1 and f"install {release}" in capsys.readouterr().err


def test_set_up_names_a_glibc_that_is_too_old(tmp_path):
    (tmp_path / "getconf").write_text("#!/bin/sh\necho glibc 2.28\n")
    (tmp_path / "getconf").chmod(0o755)
    words = ["bash", TESTS.parent / "scripts" / "setup.sh", "python"]
    run = subprocess.run(words, env={"PATH": f"{tmp_path}:{PATH}"}, capture_output=True, text=True)
    assert run.returncode == 1 and "needs glibc 2.34 or later, and this system has glibc 2.28" in run.stderr


@pytest.mark.skipif(not (TESTS.parent / ".git").exists(), reason="needs the repository")
def test_a_checkout_made_as_on_windows_has_its_scripts_and_subpackages(tmp_path):
    windows = ["-c", "core.autocrlf=true", "-c", "core.symlinks=false"]
    subprocess.run(["git", *windows, "checkout-index", "--all", f"--prefix={tmp_path}/"], cwd=TESTS.parent, check=True)
    for name in ("scripts/setup.sh", "Makefile", "Dockerfile", ".ci/run"):
        assert b"\r" not in (tmp_path / name).read_bytes()
    source = (
        "from fenics_resonances.forms import pml; from fenics_resonances.geometries import frame; print(frame.__file__)"
    )
    run = subprocess.run([sys.executable, "-c", source], cwd=tmp_path, capture_output=True, text=True)
    assert Path(run.stdout.strip()).is_relative_to(tmp_path), run.stderr
