"""Speed and memory against the targets, as ratios measured in one run.

usage: speed.py PEER_PYTHON OUT_FOLDER [SECTION ...]

The sections: peer start size modes holes ranks expansion walls light curve
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from runs import BIN, Run, ours, peer, problem_file, slab_with_holes, timed

import fenics_resonances as fr
from fenics_resonances.cli.arguments import EXAMPLES

# The best of a search that was made with the exact answers at hand.
PEER = {
    "disk": {"dimension": 2, "order": 12, "size": 0.55, "start": 1.3, "outer": 4.0, "strength": 3.0}
    | {"searches": [[2, -0.5, 50], [5, -0.5, 55], [7.2, -0.5, 55]]},
    "ball": {"dimension": 3, "order": 6, "size": 0.9, "start": 1.4, "outer": 3.2, "strength": 2.5}
    | {"searches": [[1.4, -0.2, 25], [2.9, -0.2, 45]]},
}

Rows = Iterator[tuple[str, str, str, bool]]


def medians(repeats: int, *jobs: Callable[[], Run]) -> list[Run]:
    """The run of median time of each job. They take turns, so that a drift of the machine hits all alike."""
    runs = [[job() for job in jobs] for _ in range(repeats)]
    return [sorted(each, key=lambda run: run.process)[repeats // 2] for each in zip(*runs)]


def against_the_peer(python: str, _: Path) -> Rows:
    shares = []
    for name, repeats, process_target, memory_target in (("disk", 5, 1.5, 1), ("ball", 3, 3, 2)):
        ours(name)
        jobs = (lambda name=name: ours(name), lambda name=name: ours(name, 2))
        one, two, theirs = medians(repeats, *jobs, lambda name=name: peer(python, name, PEER[name]))
        for what, key, target in (
            ("from meshing to the table", "solve", 3),
            ("whole process", "process", process_target),
        ):
            best = min(one, two, key=lambda run, key=key: getattr(run, key))
            ratio, ranks = getattr(theirs, key) / getattr(best, key), best.summary["settings"]["ranks"]
            figures = f"{getattr(best, key):.2f} s on {ranks} rank{'s' * (ranks > 1)} at {best.error:.0e}"
            figures += f"; the peer {getattr(theirs, key):.2f} s at {theirs.error:.0e}"
            if name == "disk" or key == "process":
                yield (f"{name}, {what}", f"{target} times faster", f"{ratio:.2f} times ({figures})", ratio >= target)
        yield (f"{name}, memory", f"under {memory_target} GB", f"{one.gigabytes:.2f} GB", one.gigabytes < memory_target)
        shares.append(one.summary["timings"]["sorting"] / one.solve)
    yield ("sorting, share of a run", "at most 10%", "{:.0%} in 2D, {:.0%} in 3D".format(*shares), max(shares) <= 0.1)


def starting(*_: object) -> Rows:
    extra = []
    for name in PEER:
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


def growing_size(*_: object) -> Rows:
    small, large = (ours("disk", right=3.05, mesh_size=size, tolerance=1e-5) for size in (0.0246, 0.0077))
    what = f"2D, {small.modes} modes, {{:,}} to {{:,}} unknowns".format(
        *(r.summary["settings"]["unknowns"] for r in (small, large))
    )
    slower, bigger = large.process / small.process, large.gigabytes / small.gigabytes
    yield (
        what,
        "at most 20 times the time",
        f"{slower:.1f} times ({small.process:.0f} s to {large.process:.0f} s)",
        slower <= 20,
    )
    figures = f"{bigger:.1f} times ({small.gigabytes:.2f} GB to {large.gigabytes:.1f} GB)"
    yield ("the same", "at most 13 times the memory; under 12 GB", figures, bigger <= 13 and large.gigabytes < 12)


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


def two_ranks(*_: object) -> Rows:
    small, one, two = medians(
        1, lambda: ours("ball"), lambda: ours("ball", right=5.3), lambda: ours("ball", 2, right=5.3)
    )
    ratio = one.process / two.process
    figures = f"{ratio:.2f} times ({one.process:.0f} s to {two.process:.0f} s; "
    figures += f"{one.gigabytes:.1f} GB to {two.gigabytes:.1f} GB a rank)"
    yield f"2 ranks against 1: ball, {one.modes} modes", "1.5 times faster", figures, ratio >= 1.5
    unknowns = [run.summary["settings"]["unknowns"] for run in (small, one)]
    exponent = np.log(one.solve / one.modes / (small.solve / small.modes)) / np.log(unknowns[1] / unknowns[0])
    sizes = [f"{n:,} unknowns: {run.solve:.0f} s, {run.gigabytes:.2f} GB" for n, run in zip(unknowns, (small, one))]
    # Nested dissection takes N² operations in 3D.
    yield (
        "growth in 3D of the time for each mode",
        "at most N²",
        f"N^{exponent:.1f} ({'; '.join(sizes)})",
        exponent <= 2,
    )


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
    return _within_budgets(plane | {"pillar_on_glass": (60, 2), "pillar_on_glass_3d": (600, 16)})


def error_against_time(python: str, folder: Path) -> Rows:
    curves = {
        "fenics-resonances, 1 core": [
            ours("disk", tolerance=tolerance) for tolerance in (1e-2, 1e-4, 1e-7, 1e-9, 1e-10) * 2
        ][5:],
        "NGSolve, tuned, 2 cores": [
            peer(python, "disk", PEER["disk"] | {"order": order}) for order in (6, 8, 10, 12, 14)
        ],
    }
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="seconds, from meshing on", ylabel="worst relative error", title="The disk's 66 resonances"
    )
    for label, runs in curves.items():
        axes.semilogy([run.solve for run in runs], [run.error for run in runs], "o-", label=label)
    axes.set_xlim(0)
    axes.legend(frameon=False)
    figure.savefig(folder / "error_against_time.png", dpi=130)
    yield from ()


SECTIONS = {
    "peer": against_the_peer,
    "start": starting,
    "size": growing_size,
    "modes": growing_count,
    "holes": many_holes,
    "ranks": two_ranks,
    "expansion": expansion,
    "walls": with_walls,
    "light": with_light,
    "layers": with_layers,
    "curve": error_against_time,
}

if __name__ == "__main__":
    python, folder, *chosen = sys.argv[1:]
    Path(folder).mkdir(parents=True, exist_ok=True)
    print("| what | target | measured | met |\n| --- | --- | --- | --- |", flush=True)
    for name in chosen or SECTIONS:
        for *cells, met in SECTIONS[name](python, Path(folder)):
            print("| " + " | ".join([*cells, "yes" if met else "**no**"]) + " |", flush=True)
