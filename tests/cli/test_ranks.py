"""The cores that a plain command takes by itself."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import cases
import pytest
from running import ENVIRONMENT, EXAMPLES, accepted, command

import fenics_resonances as fr
from fenics_resonances import control_groups
from fenics_resonances.cli import ranks, schedulers
from fenics_resonances.cli.main import main


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Sixteen idle cores, with no limit."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16))
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(control_groups, "PROCESS", tmp_path)
    monkeypatch.setattr(ranks, "LOAD", tmp_path / "loadavg")
    monkeypatch.setattr(socket, "gethostname", lambda: "here.example.org")
    monkeypatch.chdir(tmp_path)
    of_others = ("LSB_MCPU_HOSTS", "LSB_DJOB_NUMPROC", "PE_HOSTFILE", "NSLOTS", "NHOSTS")
    for name in (*schedulers.CORES_ON_THIS_MACHINE, *of_others):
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
        ({}, {"NSLOTS": "6"}, 6),
        ({}, {"NSLOTS": "12", "NHOSTS": "4"}, 3),
        (
            {"hosts": "far 9 a.q@far -\nhere 2 a.q@here -\nhere 1 b.q@here -\n"},
            {"NSLOTS": "12", "PE_HOSTFILE": "hosts"},
            3,
        ),
        ({}, {"LSB_DJOB_NUMPROC": "5"}, 5),
        ({}, {"LSB_DJOB_NUMPROC": "12", "LSB_MCPU_HOSTS": "far 10 here 2 "}, 2),
        ({}, {"LSB_DJOB_NUMPROC": "12", "LSB_MCPU_HOSTS": "alias 4 far 8"}, 4),
        ({"loadavg": "9.5 9.1 9.0 12/800 4242\n"}, {}, 5),
        ({"loadavg": "40.0 40.0 40.0 41/800 4242\n"}, {}, 1),
    ],
)
def test_the_ranks_stay_within_an_allocation_and_the_idle_cores(machine, monkeypatch, files, variables, count):
    for name, text in files.items():
        (machine / name).write_text(text)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert ranks.helpful_ranks(cases.ball_in_3d()) == count


@pytest.mark.parametrize("quota, count", [(2.5, 2), (0.5, 1)])
def test_the_ranks_stay_within_a_quota(machine, quota, count):
    (machine / "mountinfo").write_text(f"30 20 0:26 / {machine} rw - cgroup2 cgroup2 rw\n")
    (machine / "cpu.max").write_text(f"{quota * 100_000:.0f} 100000\n")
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


@pytest.mark.parametrize("variable", ["SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE"])
def test_tasks_that_mpi_did_not_join_are_refused_unless_each_is_to_work_alone(tmp_path, monkeypatch, capsys, variable):
    monkeypatch.setenv("SLURM_STEP_ID", "0")
    monkeypatch.setenv(variable, "4")
    words = ["solve", str(EXAMPLES / "slab.toml"), "--out", str(tmp_path / "out"), "--no-plots"]
    assert main(words) == 1 and "started 4 tasks" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert main([*words, "--ranks", "1"]) == 0


def descendants(process):
    children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    return [number for child in children for number in (int(child), *descendants(child))]


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def wait_until(condition):
    for _ in range(2000):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


@pytest.mark.parametrize(
    "victim, ending, status",
    [
        ("command", signal.SIGINT, 130),
        ("command", signal.SIGQUIT, 131),
        ("command", signal.SIGKILL, -signal.SIGKILL),
        ("one rank", signal.SIGQUIT, 1),
    ],
)
def test_a_signal_ends_all_ranks_and_is_not_taken_for_a_verdict(tmp_path, victim, ending, status):
    def heed_signals():
        for number in (signal.SIGINT, signal.SIGQUIT):
            signal.signal(number, signal.SIG_DFL)

    sweep = ["sweep", EXAMPLES / "slab.toml", "--parameter", "materials.glass.index", "--range", "2", "3", "1000"]
    words = [sys.executable, "-m", "fenics_resonances", *sweep, "--out", "out", "--ranks", "2"]
    with subprocess.Popen(words, cwd=tmp_path, env=ENVIRONMENT, preexec_fn=heed_signals) as run:
        wait_until((tmp_path / "out").exists)
        started = descendants(run.pid)
        os.kill(run.pid if victim == "command" else started[-1], ending)
    assert run.returncode == status
    wait_until(lambda: not any(map(is_running, started)))
