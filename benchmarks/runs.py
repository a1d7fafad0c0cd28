"""Timed runs of this solver and of the peer, each in a process of its own."""

import csv
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fenics_resonances.cli.arguments import EXAMPLES
from fenics_resonances.complex_plane.matching import distances

BIN = Path(sys.executable).parent
PROBLEMS, STRUCTURES = Path(__file__).with_name("problems"), Path(__file__).with_name("structures")

# What is measured, the target, the figures, and whether they meet it.
Rows = Iterator[tuple[str, str, str, bool]]


@dataclass(frozen=True)
class Run:
    """`process` is the whole time, `solve` that from meshing on, and `gigabytes` the largest process's peak."""

    process: float
    gigabytes: float
    solve: float
    frequencies: np.ndarray
    summary: dict = field(default_factory=dict)
    output: str = ""

    @property
    def modes(self) -> int:
        return len(self.frequencies)

    @property
    def ranks(self) -> int:
        return self.summary["settings"]["ranks"]

    @property
    def unknowns(self) -> int:
        return self.summary["settings"]["unknowns"]

    def error(self, known: np.ndarray) -> float:
        """That of the values nearest the known ones. The peer's spurious values aren't held against it."""
        return float(distances(known, self.frequencies).max())


def medians(repeats: int, *jobs: Callable[[], Run]) -> list[Run]:
    """The run of median time of each job. They take turns, so that a drift of the machine hits all alike."""
    runs = [[job() for job in jobs] for _ in range(repeats)]
    return [sorted(each, key=lambda run: run.process)[repeats // 2] for each in zip(*runs)]


def timed(words: list, statuses: tuple[int, ...] = (0,), **variables: str) -> tuple[float, float, str]:
    """Seconds, peak gigabytes and output. The exit status must be one of `statuses`."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        child = subprocess.Popen(list(map(str, words)), stdout=output, stderr=output, env=os.environ | variables)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if child.returncode not in statuses:
        raise RuntimeError(f"{words} ended with status {child.returncode}:\n{text[-2000:]}")
    return seconds, usage.ru_maxrss * 1024 / 1e9, text


def _solve(text: str, ranks: int | None = 1, options: Sequence[str] = (), **variables: str) -> Run:
    """A run of a problem file, whose list must come out confirmed. Without `ranks`, the command chooses them."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "problem.toml").write_text(text)
        words = [sys.executable, "-P", "-m", "fenics_resonances", "solve", folder / "problem.toml", "--out", folder]
        words += ["--no-plots", *(["--ranks", ranks] if ranks else []), *options]
        seconds, gigabytes, output = timed(words, **variables)
        summary = json.loads((folder / "summary.json").read_text())
        rows = list(csv.DictReader((folder / "resonances.csv").read_text().splitlines()))
    found = np.array([complex(float(row["real"]), float(row["imag"])) for row in rows if row["status"] == "resonance"])
    return Run(seconds, gigabytes, summary["timings"]["total"], found, summary, output)


def _keys(settings: dict) -> list[str]:
    return [f"{key} = {json.dumps(value)}" for key, value in settings.items()]


def ours(example: str, ranks: int = 1, right: float | None = None, cache: str = "", **settings: float) -> Run:
    """An example with no use of its symmetry, and with another upper end of its window or other settings."""
    text = (EXAMPLES / f"{example}.toml").read_text()
    if right:
        text = re.sub(r"real = \[0.5, .*\]", f"real = [0.5, {right}]", text)
    if settings:
        text = text[: text.index("[solver]")] + "\n".join(["[solver]", *_keys(settings), ""])
    return _solve(text + 'symmetry = "none"\n', ranks, **({"XDG_CACHE_HOME": cache} if cache else {}))


def _text_of(name: str) -> str:
    folder = PROBLEMS if (PROBLEMS / f"{name}.toml").exists() else STRUCTURES
    return (folder / f"{name}.toml").read_text()


def problem_file(name: str, ranks: int | None = 1, options: Sequence[str] = (), **settings: object) -> Run:
    """One of benchmarks/problems or benchmarks/structures. Any settings take the place of all its own."""
    text = _text_of(name)
    if settings:
        text = re.sub(r"^solver = .*", f"solver = {{ {', '.join(_keys(settings))} }}", text, flags=re.MULTILINE)
    return _solve(text, ranks, options)


def earlier_release(checkout: Path, name: str) -> Run:
    """The same with the code in another folder."""
    return _solve(_text_of(name), None, PYTHONPATH=str(checkout))


def slab_with_holes(columns: int, rows: int) -> Run:
    """A photonic crystal in TE: a triangular lattice of holes with the period 1, in and near its band gap."""
    pitch = 3**0.5 / 2
    shapes = [f'{{type = "rectangle", material = "slab", size = [{columns + 0.4}, {(rows + 0.5) * pitch}]}}']
    for row in range(rows):
        for column in range(columns - row % 2):
            center = [column + (row % 2 + 1 - columns) / 2, (row + (1 - rows) / 2) * pitch]
            shapes.append(f'{{type = "disk", material = "background", radius = 0.3, center = {center}}}')
    head = 'physics = "TE"\nwindow = {real = [1.57, 1.7], imag = [-0.02, 0]}\nmaterials.slab.index = 2.83\n'
    return _solve(f"{head}shapes = [{', '.join(shapes)}]")


def peer(python: str, settings: dict, unit: float = 1.0) -> Run:
    """Its frequencies are multiplied by `unit`."""
    seconds, gigabytes, text = timed([python, Path(__file__).with_name("ngsolve_peer.py"), json.dumps(settings)])
    result = json.loads(text.splitlines()[-1])
    return Run(seconds, gigabytes, result["seconds"], unit * np.array(result["values"]) @ (1, 1j))
