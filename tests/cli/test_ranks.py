"""The cores that a plain command takes by itself."""

import json
import os
import subprocess
import sys

import cases
import pytest
from running import ENVIRONMENT, EXAMPLES, accepted, command

import fenics_resonances as fr
from fenics_resonances.cli import ranks
from fenics_resonances.cli.main import main


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Sixteen idle cores, with no limit."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16))
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(ranks, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(ranks, "LOAD", tmp_path / "loadavg")
    for name in ranks.ALLOCATIONS:
        monkeypatch.delenv(name, raising=False)
    return tmp_path


def test_only_a_large_problem_gets_more_ranks(machine):
    wide = cases.disk().replace(window=cases.window(20, 21, 0.1))
    gold_rod = fr.read_problem(EXAMPLES / "nanorod.toml")
    for small in (cases.slab(), cases.disk(), cases.ball(), cases.coated_disk(), cases.wire_on_glass()):
        assert ranks.helpful_ranks(small) == 1
    for large in (wide, gold_rod, cases.ball_in_3d()):
        assert ranks.helpful_ranks(large) == ranks.MOST_RANKS


@pytest.mark.parametrize(
    "files, variables, count",
    [
        ({}, {"SLURM_CPUS_ON_NODE": "3"}, 3),
        ({}, {"NCPUS": "1"}, 1),
        ({"cpu.max": "250000 100000\n"}, {}, 2),
        ({"cpu.max": "50000 100000\n"}, {}, 1),
        ({"cpu.max": "max 100000\n"}, {"NSLOTS": "6"}, 6),
        ({"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, {}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, {}, ranks.MOST_RANKS),
        ({"loadavg": "9.5 9.1 9.0 12/800 4242\n"}, {}, 5),
        ({"loadavg": "40.0 40.0 40.0 41/800 4242\n"}, {}, 1),
    ],
)
def test_the_ranks_stay_within_an_allocation_a_quota_and_the_idle_cores(machine, monkeypatch, files, variables, count):
    (machine / "cpu").mkdir()
    for name, text in files.items():
        (machine / name).write_text(text)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert ranks.helpful_ranks(cases.ball_in_3d()) == count


def test_the_ranks_stay_on_the_cores_that_the_process_may_use(machine, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {4, 5})
    assert ranks.helpful_ranks(cases.ball_in_3d()) == 2


def test_a_restart_keeps_the_exit_status_and_leaves_a_shells_input_alone(tmp_path):
    solve = '"$0" -m fenics_resonances solve "$1" --out out --no-plots --tolerance 1e-13 --ranks 2'
    words = ["sh", "-c", f"{solve}; echo status $?; cat", sys.executable, EXAMPLES / "slab.toml"]
    run = subprocess.run(
        words, input="next", cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, timeout=200
    )
    assert run.stdout.endswith("status 3\nnext")
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["settings"]["ranks"] == 2
    exact = fr.exact.frequencies(fr.read_problem(EXAMPLES / "slab.toml"))
    assert cases.paired_errors(accepted(tmp_path / "out"), exact).max() < 1e-9


def test_ranks_that_cannot_be_started_are_refused(tmp_path, capsys):
    words = ["solve", str(EXAMPLES / "slab.toml"), "--out", str(tmp_path), "--ranks", "3"]
    assert main(words) == 2 and "leave --ranks out" in capsys.readouterr().err
    launched = command(*words, ranks=2)
    assert launched.returncode == 2 and "this command has 2" in launched.stderr
