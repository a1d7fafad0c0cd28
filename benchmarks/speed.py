"""Speed and memory against the targets, as ratios measured in one run.

usage: speed.py PEER_PYTHON OUT_FOLDER [SECTION ...]

Without any of the names in `SECTIONS`, all are run.
"""

import re
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import comparisons
import numpy as np
from runs import BIN, PROBLEMS, Rows, Run, medians, ours, problem_file, slab_with_holes, timed

import fenics_resonances as fr
from fenics_resonances.cli.arguments import EXAMPLES


def starting(*_: object) -> Rows:
    extra = []
    for name in ("disk", "ball"):
        with tempfile.TemporaryDirectory() as cache:
            extra.append(ours(name, cache=cache).process - ours(name, cache=cache).process)
    yield (
        "an empty form cache",
        "at most 10 s more",
        "{:.1f} s for the disk, {:.1f} s for the ball".format(*extra),
        max(extra) <= 10,
    )
    with tempfile.TemporaryDirectory() as folder:
        bad = Path(folder) / "bad.toml"
        bad.write_text((EXAMPLES / "disk.toml").read_text().replace("radius", "raduis"))
        calls = ((["--help"], 0), (["solve", bad, "--out", folder], 2))
        times = [
            np.median([timed([BIN / "fenics-resonances", *words], (status,))[0] for _ in range(7)])
            for words, status in calls
        ]
    yield "`--help`; an error in a file", "under 0.5 s", "{:.2f} s; {:.2f} s".format(*times), max(times) < 0.5
    (small,) = medians(7, partial(problem_file, "small_disk"))
    overhead = small.process - small.solve
    yield "a small problem's start and exit", "0.7 s", f"{overhead:.2f} s", overhead <= 0.7


def growing_size(*_: object) -> Rows:
    small, large = (ours("disk", right=3.05, mesh_size=size, tolerance=1e-5) for size in (0.0246, 0.0077))
    what = f"2D, {small.modes} modes, {small.unknowns:,} to {large.unknowns:,} unknowns"
    slower, bigger = large.process / small.process, large.gigabytes / small.gigabytes
    yield (
        what,
        "at most 20 times the time",
        f"{slower:.1f} times ({small.process:.0f} s to {large.process:.0f} s)",
        slower <= 20,
    )
    figures = f"{bigger:.1f} times ({small.gigabytes:.2f} GB to {large.gigabytes:.1f} GB)"
    yield ("the same", "at most 13 times the memory; under 12 GB", figures, bigger <= 13 and large.gigabytes < 12)


def growing_light(*_: object) -> Rows:
    solve = partial(problem_file, "mie_dipoles_3d", tolerance=1e-2, symmetry="none")
    solve(mesh_size=0.39)  # compiles the forms
    small, large = (solve(mesh_size=size) for size in (0.39, 0.165))
    slower = large.process / small.process
    what = f"light in 3D, {small.modes} modes, {small.unknowns:,} to {large.unknowns:,} unknowns"
    figures = f"{slower:.1f} times ({small.process:.0f} s to {large.process:.0f} s); {large.gigabytes:.1f} GB"
    yield what, "at most 60 times the time; under 16 GB", figures, slower <= 60 and large.gigabytes < 16


def growing_count(*_: object) -> Rows:
    fixed = {"degree": 8, "mesh_size": 0.22, "radius": 1.2, "harmonics": 36, "tolerance": 1e-5}
    few, many = medians(3, lambda: ours("disk", right=4.3, **fixed), lambda: ours("disk", right=14.7, **fixed))
    ratio = many.solve / few.solve
    figures = f"{ratio:.1f} times ({few.solve:.1f} s to {many.solve:.1f} s)"
    yield f"{few.modes} to {many.modes} modes on one mesh", "at most 12 times the time", figures, ratio <= 12


def many_holes(*_: object) -> Rows:
    few, many = (slab_with_holes(columns, rows) for columns, rows in ((9, 5), (19, 11)))
    counts = [len(run.summary["problem"]["shapes"]) - 1 for run in (few, many)]
    figures = f"{many.process:.0f} s, {many.gigabytes:.1f} GB"
    yield f"a slab with {counts[1]} holes", "under 60 s and 4 GB", figures, many.process < 60 and many.gigabytes < 4
    each = [run.summary["timings"]["mesh"] / count for run, count in zip((few, many), counts)]
    figures = f"{each[1] / each[0]:.1f} times ({1e3 * each[0]:.0f} ms to {1e3 * each[1]:.0f} ms)"
    yield (
        "meshing for each hole, {} to {} holes".format(*counts),
        "at most twice the time",
        figures,
        each[1] <= 2 * each[0],
    )


def _on_two_ranks(what: str, target: float, one: Run, two: Run) -> Rows:
    ratio = one.process / two.process
    figures = f"{ratio:.2f} times ({one.process:.0f} s to {two.process:.0f} s; "
    figures += f"{one.gigabytes:.1f} GB to {two.gigabytes:.1f} GB a rank)"
    yield f"2 ranks against 1: {what}", f"{target} times faster", figures, ratio >= target


def two_ranks(*_: object) -> Rows:
    """With symmetry, each rank has sectors of its own. Without, the ranks share each factorisation."""
    in_teams = medians(3, *(partial(problem_file, "large_brick", ranks) for ranks in (1, 2)))
    yield from _on_two_ranks("large_brick, in 8 sectors", 1.7, *in_teams)
    small, one, two = ours("ball"), ours("ball", right=5.3), ours("ball", 2, right=5.3)
    yield from _on_two_ranks(f"ball without symmetry, {one.modes} modes", 1.6, one, two)
    exponent = np.log(one.solve / one.modes / (small.solve / small.modes)) / np.log(one.unknowns / small.unknowns)
    sizes = [f"{run.unknowns:,} unknowns: {run.solve:.0f} s, {run.gigabytes:.2f} GB" for run in (small, one)]
    # Nested dissection takes N² operations in 3D.
    yield (
        "growth in 3D of the time for each mode",
        "at most N²",
        f"N^{exponent:.1f} ({'; '.join(sizes)})",
        exponent <= 2,
    )


def memory(*_: object) -> Rows:
    """On one rank, with the prediction for the mesh and the degree on which each run ends."""
    ratios = {}
    for name in ("large_ellipse", "gold_rod", "algaas_disk", "brick", "mie_ball_3d", "disk_by_waveguide"):
        run = problem_file(name)
        ratios[name] = run.summary["settings"]["predicted_gigabytes"] / run.gigabytes
    figures = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
    yield "predicted memory over measured", "0.8 to 1.5", figures, all(0.8 <= x <= 1.5 for x in ratios.values())


def arithmetic(*_: object) -> Rows:
    """PETSc's log has the time of each of its events."""
    run = problem_file("pillar_on_glass_3d", options=["-log_view"])
    times = re.findall(r"^(?:MatCholFctrNum|MatSolve|MatMatSolve) +\d+ +\S+ +(\S+)", run.output, re.MULTILINE)
    share, ratio = sum(map(float, times)) / run.process, run.summary["settings"]["predicted_gigabytes"] / run.gigabytes
    figures = f"{share:.0%} of {run.process:.0f} s"
    yield "pillar_on_glass_3d on one rank, in MUMPS's numerical factorisation and solves", "60%", figures, share >= 0.6
    figures = f"{ratio:.2f} of {run.gigabytes:.2f} GB"
    yield "the same, predicted memory over measured", "0.8 to 1.5", figures, 0.8 <= ratio <= 1.5


def expansion(*_: object) -> Rows:
    spectrum = fr.solve(fr.read_problem(EXAMPLES / "disk.toml"))
    results, times = [], []
    for method in (spectrum.expansion, spectrum.response):
        began = time.perf_counter()
        results.append(method(fr.PlaneWave(), np.linspace(2, 6.5, 500)).extinction)
        times.append(time.perf_counter() - began)
    ratio, error = times[1] / times[0], abs(results[0] / results[1] - 1).max()
    figures = f"{ratio:.1f} times ({times[0]:.1f} s against {times[1]:.0f} s), within {error:.0e}"
    yield ("modal expansion against 500 solves", "10 times faster, within 1e-3", figures, ratio >= 10 and error <= 1e-3)


def _within_budgets(budgets: dict[str, tuple[float, float]]) -> Rows:
    """Problems of benchmarks/problems, each with its seconds and gigabytes. The first run compiles the forms."""
    for name, (seconds, gigabytes) in budgets.items():
        run = [problem_file(name) for _ in range(2)][-1]
        figures = f"{run.process:.1f} s, {run.gigabytes:.2f} GB"
        yield name, f"{seconds:g} s, {gigabytes:g} GB", figures, run.process <= seconds and run.gigabytes < gigabytes


def with_walls(*_: object) -> Rows:
    quick = dict.fromkeys(("hard_disk", "slit_tube", "bottle", "ball", "bubble"), (15.0, 1.5))
    return _within_budgets(quick | {"copper_thz": (30, 1.5)})


def with_light(*_: object) -> Rows:
    revolved = dict.fromkeys(("mie_ball", "drude_ball", "nanorod", "ceramic"), (30.0, 1.5))
    return _within_budgets(revolved | dict.fromkeys(("mie_ball_3d", "drude_ball_3d", "brick"), (90.0, 4.0)))


def with_layers(*_: object) -> Rows:
    plane = dict.fromkeys(("wire_on_glass_te", "wall_cavity", "disk_by_waveguide"), (15.0, 2.0))
    return _within_budgets(plane | {"pillar_on_glass": (60, 2)})


def with_lattices(*_: object) -> Rows:
    gratings = ("grating_tm", "grating_near_bic_tm", "grating_on_glass_te", "metal_grating", "slotted_wall")
    crystals = ("holey_waveguide", "plasmonic_crystal", "plasmonic_crystal_uv", "triangular_crystal_te")
    slabs = ("sphere_array", "sphere_array_hexagonal", "holey_slab", "disk_metasurface")
    return _within_budgets(dict.fromkeys(gratings + crystals, (5.0, 1.5)) | dict.fromkeys(slabs, (60.0, 3.0)))


def bands(*_: object) -> Rows:
    """Both commands choose their own ranks."""

    def path() -> Run:
        with tempfile.TemporaryDirectory() as folder:
            words = [BIN / "fenics-resonances", "bands", PROBLEMS / "grating_tm.toml", "--points", 40, "--out", folder]
            seconds, gigabytes, _ = timed(words)
        return Run(seconds, gigabytes, seconds, np.empty(0))

    solve, whole_path = medians(3, partial(problem_file, "grating_tm", None), path)
    seconds = whole_path.process
    ratio = seconds / solve.process
    figures = f"{ratio:.1f} times ({seconds:.0f} s against {solve.process:.1f} s)"
    yield "40 points of grating_tm's bands, against one solve", "at most 12 times the time", figures, ratio <= 12


SECTIONS = {
    "peer": comparisons.scalar_waves,
    "peer_light": comparisons.light,
    "earlier": comparisons.earlier,
    "start": starting,
    "size": growing_size,
    "size_light": growing_light,
    "modes": growing_count,
    "holes": many_holes,
    "ranks": two_ranks,
    "memory": memory,
    "arithmetic": arithmetic,
    "expansion": expansion,
    "walls": with_walls,
    "light": with_light,
    "layers": with_layers,
    "lattices": with_lattices,
    "bands": bands,
    "curve": comparisons.error_against_time,
}

if __name__ == "__main__":
    python, folder, *chosen = sys.argv[1:]
    Path(folder).mkdir(parents=True, exist_ok=True)
    print("| what | target | measured | met |\n| --- | --- | --- | --- |", flush=True)
    for name in chosen or SECTIONS:
        for *cells, met in SECTIONS[name](python, Path(folder)):
            print("| " + " | ".join([*cells, "yes" if met else "**no**"]) + " |", flush=True)
