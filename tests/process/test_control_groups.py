"""Limits on cores and memory, in trees of control groups that are laid out as Linux does."""

import math

from mpi4py import MPI

import pytest

from fenics_resonances import control_groups
from fenics_resonances.planning.limits import memory_limit

NO_LIMIT_IN_VERSION_1 = 9223372036854771712


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    monkeypatch.setattr(control_groups, "PROCESS", tmp_path)

    def write(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n".format(root=tmp_path))

    return write


def limits():
    return control_groups.most_cores(), memory_limit(MPI.COMM_SELF, None)


@pytest.mark.parametrize("limited", ["", "job", "job/step"])
def test_version_2_limits_a_group_and_all_below_it(lay_out, limited):
    lay_out({"cgroup": "0::/job/step", "mountinfo": "30 20 0:26 / {root}/tree rw shared:4 - cgroup2 cgroup2 rw"})
    lay_out({"tree/job/cpu.max": "800000 100000", "tree/job/memory.max": 900_000_000})
    lay_out({"tree/job/step/cpu.max": "max 100000", "tree/job/step/memory.max": "max"})
    lay_out({"tree/other/cpu.max": "100000 100000", "tree/other/memory.max": 1})
    lay_out({f"tree/{limited}/cpu.max": "125000 50000", f"tree/{limited}/memory.max": 500_000_000})
    assert limits() == (2.5, 0.5)


@pytest.mark.parametrize("top, folder", [("/", "docker/box/job"), ("/docker/box", "job")], ids=["host", "container"])
def test_version_1_has_a_tree_for_each_controller(lay_out, top, folder):
    mounts = [
        f"31 20 0:27 {top} {{root}}/cpu rw - cgroup cgroup rw,cpu,cpuacct",
        f"32 20 0:28 {top} {{root}}/memory rw - cgroup cgroup rw,memory",
        "33 20 0:29 / /proc rw - proc proc rw",
    ]
    groups = ["5:cpuset:/", "4:memory:/docker/box/job/task", "3:cpu,cpuacct:/docker/box/job", "0::/"]
    lay_out({"mountinfo": "\n".join(mounts), "cgroup": "\n".join(groups)})
    lay_out({"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000})
    lay_out({f"cpu/{folder}/cpu.cfs_quota_us": 400_000, f"cpu/{folder}/cpu.cfs_period_us": 100_000})
    lay_out({f"memory/{folder}/memory.limit_in_bytes": 500_000_000})
    lay_out({f"memory/{folder}/task/memory.limit_in_bytes": NO_LIMIT_IN_VERSION_1})
    assert limits() == (4, 0.5)


def test_a_system_without_control_groups_has_no_limit(lay_out):
    assert control_groups.most_cores() == control_groups.most_bytes() == math.inf
