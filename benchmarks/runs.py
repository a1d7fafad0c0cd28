"""Timed runs of this solver and of the peer, each in a process of its own."""

import csv
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import fenics_resonances as fr
from fenics_resonances.cli.arguments import EXAMPLES
from fenics_resonances.complex_plane.matching import distances

BIN = Path(sys.executable).parent


@dataclass(frozen=True)
class Run:
    """`process` is the whole time, `solve` that from meshing on, and `gigabytes` the largest process's peak."""

    process: float
    gigabytes: float
    solve: float = 0.0
    error: float = np.nan
    modes: int = 0
    summary: dict = field(default_factory=dict)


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


def _solve(text: str, ranks: int = 1, cache: str = "") -> tuple[Run, np.ndarray]:
    """A run of a problem file, and its resonances. The list must come out confirmed."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "problem.toml").write_text(text)
        words = [BIN / "mpiexec", "-n", ranks] * (ranks > 1) + [BIN / "fenics-resonances", "solve"]
        words += [folder / "problem.toml", "--out", folder, "--no-plots"]
        seconds, gigabytes, _ = timed(words, **({"XDG_CACHE_HOME": cache} if cache else {}))
        summary = json.loads((folder / "summary.json").read_text())
        rows = list(csv.DictReader((folder / "resonances.csv").read_text().splitlines()))
    found = np.array([complex(float(row["real"]), float(row["imag"])) for row in rows if row["status"] == "resonance"])
    return Run(seconds, gigabytes, summary["timings"]["total"], modes=len(found), summary=summary), found


def ours(example: str, ranks: int = 1, right: float | None = None, cache: str = "", **settings: float) -> Run:
    """An example, with another upper end of its window or other settings."""
    text = (EXAMPLES / f"{example}.toml").read_text()
    if right:
        text = re.sub(r"real = \[0.5, .*\]", f"real = [0.5, {right}]", text)
    if settings:
        text = text[: text.index("[solver]")] + "[solver]\n" + "".join(f"{k} = {v}\n" for k, v in settings.items())
    # The peer solves the ball in 3D, and so must this side.
    run, found = _solve(text + 'symmetry = "none"\n', ranks, cache)
    exact = fr.exact.frequencies(fr.Problem.model_validate(run.summary["problem"]))
    return replace(run, error=distances(exact, found).max())


def problem_file(name: str) -> Run:
    return _solve((Path(__file__).with_name("problems") / f"{name}.toml").read_text())[0]


def slab_with_holes(columns: int, rows: int) -> Run:
    """A photonic crystal in TE: a triangular lattice of holes with the period 1, in and near its band gap."""
    pitch = 3**0.5 / 2
    shapes = [f'{{type = "rectangle", material = "slab", size = [{columns + 0.4}, {(rows + 0.5) * pitch}]}}']
    for row in range(rows):
        for column in range(columns - row % 2):
            center = [column + (row % 2 + 1 - columns) / 2, (row + (1 - rows) / 2) * pitch]
            shapes.append(f'{{type = "disk", material = "background", radius = 0.3, center = {center}}}')
    head = 'physics = "TE"\nwindow = {real = [1.57, 1.7], imag = [-0.02, 0]}\nmaterials.slab.index = 2.83\n'
    return _solve(f"{head}shapes = [{', '.join(shapes)}]")[0]


def peer(python: str, example: str, settings: dict) -> Run:
    """Its error is that of its values nearest the exact ones; its spurious values aren't held against it."""
    seconds, gigabytes, text = timed([python, Path(__file__).with_name("ngsolve_peer.py"), json.dumps(settings)])
    result = json.loads(text.splitlines()[-1])
    exact = fr.exact.frequencies(fr.read_problem(EXAMPLES / f"{example}.toml"))
    return Run(seconds, gigabytes, result["seconds"], distances(exact, np.array(result["values"]) @ (1, 1j)).max())
