"""The solver as a guest in a user's process: their results, their signals, their Gmsh and their form cache."""

import os
import signal
import subprocess
import sys
import time

import cases
import gmsh
import numpy as np
import pytest
from running import ENVIRONMENT, EXAMPLES, script

import fenics_resonances as fr


@pytest.mark.parametrize("ranks", [1, 2])
def test_results_that_are_kept_and_used_hold_no_communicators(tmp_path, ranks):
    """MPICH has 2048, and the cache of live objects takes about 170. So 120 results can't have one each."""
    source = """
        problem = cases.slab().replace(window=cases.window(1, 2, 1))
        kept = [fr.solve(problem, tolerance=1e-3) for _ in range(30)]
        kept[0].save(sys.argv[1], plots=False)
        first = kept[0].resonances[0]
        value, coefficients = first.evaluate(0.3), first.field.x.array.copy()
        for _ in range(90):
            kept.append(fr.load(sys.argv[1]))
            assert kept[-1].resonances[0].field is kept[-1].resonances[0].field
        assert first.evaluate(0.3) == value == kept[30].resonances[0].evaluate(0.3)
        assert (first.field.x.array == coefficients).all()
        spare = [MPI.COMM_WORLD.Dup() for _ in range(1800)]
    """
    script(source, tmp_path, ranks=ranks)


def test_a_callers_signal_handlers_and_search_path_stay():
    source = """
        import signal, subprocess

        def state():
            handled = [line for line in open("/proc/self/status") if line.startswith(("SigIgn", "SigCgt"))]
            return handled, subprocess.getoutput("echo $PATH $PYTHONPATH")

        received = []
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: received.append(True))
        before = state()
        fr.solve(cases.slab())
        assert state() == before, (state(), before)
        signal.raise_signal(signal.SIGHUP)
        signal.raise_signal(signal.SIGTERM)
        assert received
    """
    script(source)


@pytest.mark.parametrize("options", [[], ["-options_left", "0"]])
def test_a_run_under_nohup_survives_hangups(tmp_path, options):
    words = [
        sys.executable,
        "-m",
        "fenics_resonances",
        "solve",
        EXAMPLES / "slab.toml",
        "--out",
        tmp_path,
        "--no-plots",
    ]
    ignoring = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN), "stdout": subprocess.DEVNULL}
    with subprocess.Popen([*words, *options], env=ENVIRONMENT, **ignoring) as run:
        while run.poll() is None:
            run.send_signal(signal.SIGHUP)
            time.sleep(0.002)
    assert run.returncode == 0


def test_a_users_gmsh_session_and_ours_do_not_reach_each_other():
    def users_mesh(meanwhile):
        gmsh.initialize(readConfigFiles=False)
        try:
            gmsh.model.add("mine")
            gmsh.model.occ.addDisk(0, 0, 0, 50, 50)
            gmsh.model.occ.synchronize()
            gmsh.model.mesh.setSizeCallback(lambda dimension, tag, x, y, z, size: min(size, 5 + abs(x)))
            options = {
                "Mesh.RecombineAll": 1,
                "Mesh.MeshSizeFactor": 2,
                "Geometry.Tolerance": 0.01,
                "Mesh.Smoothing": 4,
            }
            for name, value in (options | {"General.Terminal": 0, "General.AbortOnError": 0}).items():
                gmsh.option.setNumber(name, value)
            result = meanwhile()
            gmsh.model.mesh.generate(2)
            return gmsh.model.mesh.getNodes()[1], gmsh.model.list(), result
        finally:
            gmsh.finalize()

    alone, beside = users_mesh(lambda: None), users_mesh(lambda: fr.solve(cases.disk()))
    np.testing.assert_array_equal(beside[0], alone[0])
    assert beside[1] == alone[1]
    assert (cases.frequencies(beside[2]) == cases.frequencies(fr.solve(cases.disk()))).all()


def solve_slab(tmp_path, name, **variables):
    (tmp_path / "slab.toml").write_text(
        (EXAMPLES / "slab.toml").read_text().split("[solver]")[0] + "[solver]\ndegree = 4"
    )
    words = ["solve", tmp_path / "slab.toml", "--out", tmp_path / name, "--no-plots", "--tolerance", "1e-3"]
    environment = ENVIRONMENT | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | variables
    return subprocess.Popen(
        [sys.executable, "-m", "fenics_resonances", *words], env=environment, stdout=subprocess.PIPE
    )


@pytest.mark.parametrize("ending", ["INT", "KILL"])
def test_jobs_that_share_a_cache_recover_from_one_that_ended_while_compiling(tmp_path, ending):
    compiler = tmp_path / "cc"
    compiler.write_text(f"#!/bin/sh\nkill -{ending} $PPID\nexit 1\n")
    compiler.chmod(0o755)
    assert solve_slab(tmp_path, "ended", CC=str(compiler)).wait() in (130, -signal.SIGKILL)
    jobs = [solve_slab(tmp_path, name) for name in "abc"]
    assert [job.wait(100) for job in jobs] == [0, 0, 0]


def test_the_cache_is_mended_when_old_files_were_cleared_from_it(tmp_path):
    assert solve_slab(tmp_path, "first").wait() == 0
    for library in (tmp_path / "cache").rglob("*.so"):
        os.remove(library)
    assert solve_slab(tmp_path, "second").wait(100) == 0
    assert solve_slab(tmp_path, "third", PATH=str(tmp_path)).wait(100) == 0
