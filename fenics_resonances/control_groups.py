"""The limits on cores and memory that Linux's control groups, of version 1 or 2, set for this process.

Docker limits the top group that a container sees. Slurm and systemd limit one between that and the process's own.
"""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")
# Version 2 has one tree of groups for all controllers, which /proc/self/cgroup lists under no name.
UNIFIED = ""


def _read(file: Path) -> str:
    """Empty if there is no such file."""
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""


def _own_group(controller: str) -> PurePosixPath:
    for line in _read(PROCESS / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            return PurePosixPath(group)
    return PurePosixPath("/")


def _mounts(controller: str) -> Iterator[tuple[PurePosixPath, Path]]:
    """For each mount of a controller's tree: the group that is at its top, and that group's folder."""
    for line in _read(PROCESS / "mountinfo").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split(" ")
        if controller == UNIFIED:
            is_wanted = kind == "cgroup2"
        else:
            is_wanted = kind == "cgroup" and controller in options.split(",")
        if is_wanted:
            top, folder = mount.split(" ")[3:5]
            yield PurePosixPath(top), Path(folder)


def _folders(controller: str) -> Iterator[Path]:
    """Those of the process's own group and of all its ancestors that are visible."""
    own = _own_group(controller)
    for top, folder in _mounts(controller):
        yield folder
        if own.is_relative_to(top):
            for name in own.relative_to(top).parts:
                folder = folder / name
                yield folder


def _limit(text: str) -> float:
    """A group without a limit has "max", -1 or no file."""
    return int(text) if text.strip().isdecimal() else math.inf


def _cores(quota: str, period: str) -> float:
    """From the processor time that a group may use in each period."""
    return _limit(quota) / int(period) if period.strip() else math.inf


def most_cores() -> float:
    """The tightest quota, which may be a fraction. Infinite if there is none."""
    quotas = [math.inf]
    for folder in _folders(UNIFIED):
        quota, _, period = _read(folder / "cpu.max").partition(" ")
        quotas.append(_cores(quota, period))
    for folder in _folders("cpu"):
        quotas.append(_cores(_read(folder / "cpu.cfs_quota_us"), _read(folder / "cpu.cfs_period_us")))
    return min(quotas)


def most_bytes() -> float:
    """The tightest limit on memory. Infinite, or beyond any machine's memory, if there is none."""
    files = [folder / "memory.max" for folder in _folders(UNIFIED)]
    files += [folder / "memory.limit_in_bytes" for folder in _folders("memory")]
    return min((_limit(_read(file)) for file in files), default=math.inf)
