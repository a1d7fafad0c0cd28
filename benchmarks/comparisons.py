"""This solver against NGSolve, and against an earlier release of its own."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from runs import PROBLEMS, Rows, Run, earlier_release, medians, ours, peer, problem_file

import fenics_resonances as fr
from fenics_resonances.cli.arguments import EXAMPLES

# The quickest settings that were found to meet each problem's tolerance, with the answers at hand.
PEER = {
    "disk": {"problem": "scalar_ball", "dimension": 2, "offset": 0.2, "order": 12, "sizes": [0.55, 0.55]}
    | {"start": 1.3, "outer": 4, "searches": [["2-0.5j", 50, "3j"], ["5-0.5j", 55, "3j"], ["7.2-0.5j", 55, "3j"]]},
    "ball": {"problem": "scalar_ball", "dimension": 3, "offset": 0, "order": 8, "sizes": [2.2, 4.3], "start": 1}
    | {"outer": 3.2, "searches": [["1.3-0.2j", 16, "-0.5+2.2j"], ["2.45-0.1j", 56, "0.2+1.1j"]]},
    "ceramic": {"problem": "puck", "order": 7, "orders": [0, 1, 2, 3], "sizes": [0.8, 3.5], "start": 1.7, "outer": 9}
    | {"corner_layers": 2, "ratio": 0.12, "searches": [["0.67-0.01j", 6, "1.2+3j"]]},
    "mie_ball_3d": {"problem": "mie_ball", "order": 6, "sizes": [0.7, 3], "start": 1, "outer": 3}
    | {"searches": [["1.45-0.03j", 34, "0.2+1.6j"]]},
}
# The loosest decades at which this solver's true error is no larger than the peer's. Both solve the same orders.
AT_EQUAL_ACCURACY = {
    "ceramic": {"tolerance": 1e-4, "azimuthal_orders": PEER["ceramic"]["orders"]},
    "mie_ball_3d": {"tolerance": 1e-2, "symmetry": "none"},
}
# The peer's unit of frequency for the puck, c/(2π · 5.25 mm), in GHz.
PUCK_FREQUENCY = 299.792458 / (2 * np.pi * 5.25)
EARLIER_RELEASE = "5661ec7"
# How many times faster than in that release each problem should be, and how often it is timed.
AGAINST_EARLIER = {"algaas_disk": (3, 3), "gold_rod": (3, 3), "large_ellipse": (2, 3), "pillar_on_glass_3d": (4, 1)}


def _exact(example: str) -> np.ndarray:
    return fr.exact.frequencies(fr.read_problem(EXAMPLES / f"{example}.toml"))


def _race(repeats: int, own: Callable[..., Run], theirs: Callable[[], Run]) -> list[Run]:
    """Ours on one rank and on two, and the peer's. A first run compiles the forms."""
    own()
    return medians(repeats, partial(own, ranks=1), partial(own, ranks=2), theirs)


def _faster(what: str, target: float, race: list[Run], known: np.ndarray, key: str = "process") -> Rows:
    *own, theirs = race
    best = min(own, key=lambda run: getattr(run, key))
    ratio, ranks = getattr(theirs, key) / getattr(best, key), "1 rank" if best.ranks == 1 else "2 ranks"
    figures = f"{getattr(best, key):.2f} s on {ranks} at {best.error(known):.0e}"
    figures += f"; the peer {getattr(theirs, key):.2f} s at {theirs.error(known):.0e}"
    yield what, f"{target} times faster", f"{ratio:.2f} times ({figures})", ratio >= target


def scalar_waves(python: str, _: Path) -> Rows:
    disk = _race(5, partial(ours, "disk"), partial(peer, python, PEER["disk"]))
    yield from _faster("disk, whole process", 3, disk, _exact("disk"))
    yield from _faster("disk, from meshing to the table", 6, disk, _exact("disk"), "solve")
    ball = _race(3, partial(ours, "ball"), partial(peer, python, PEER["ball"]))
    yield from _faster("ball in full 3D", 2, ball, _exact("ball"))
    revolved = _race(3, partial(problem_file, "ball"), partial(peer, python, PEER["ball"]))
    yield from _faster("ball by default, against the peer in 3D", 4, revolved, _exact("ball"))
    for name, run, limit in (("disk", disk[0], 1), ("ball", ball[0], 2)):
        yield f"{name}, memory", f"under {limit} GB", f"{run.gigabytes:.2f} GB", run.gigabytes < limit
    shares = [run.summary["timings"]["sorting"] / run.solve for run in (disk[0], ball[0])]
    yield "sorting, share of a run", "at most 10%", "{:.0%} in 2D, {:.0%} in 3D".format(*shares), max(shares) <= 0.1


def light(python: str, _: Path) -> Rows:
    """The puck has no exact answer, so a solve to a far smaller tolerance stands in."""
    known = {
        "ceramic": problem_file("ceramic", 2, **AT_EQUAL_ACCURACY["ceramic"] | {"tolerance": 1e-7}).frequencies,
        "mie_ball_3d": fr.exact.frequencies(fr.read_problem(PROBLEMS / "mie_ball_3d.toml")),
    }
    for name, unit, target in (("ceramic", PUCK_FREQUENCY, 1), ("mie_ball_3d", 1, 2)):
        own = partial(problem_file, name, **AT_EQUAL_ACCURACY[name])
        race = _race(3, own, partial(peer, python, PEER[name], unit))
        yield from _faster(f"{name}, at equal accuracy", target, race, known[name])


def earlier(*_: object) -> Rows:
    """Both sides run the plain command. It needs the history of a git checkout."""
    root = Path(__file__).parents[1]
    archive = subprocess.run(["git", "-C", root, "archive", EARLIER_RELEASE], capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        for name, (target, repeats) in AGAINST_EARLIER.items():
            jobs = (partial(problem_file, name, None), partial(earlier_release, Path(folder), name))
            now, before = medians(repeats, *jobs)
            ratio, what = before.process / now.process, f"{name} against {EARLIER_RELEASE}"
            figures = f"{ratio:.2f} times ({now.process:.1f} s against {before.process:.1f} s)"
            yield what, f"{target} times faster", figures, ratio >= target
            if name == "pillar_on_glass_3d":
                figures = f"{now.gigabytes:.2f} GB a rank against {before.gigabytes:.2f} GB"
                yield "the same", "half the memory", figures, now.gigabytes <= before.gigabytes / 2


def error_against_time(python: str, folder: Path) -> Rows:
    tolerances, degrees = (1e-2, 1e-4, 1e-7, 1e-9, 1e-10), (6, 8, 10, 12, 14)
    for tolerance in tolerances:
        ours("disk", tolerance=tolerance)
    curves = {
        "fenics-resonances, 1 core": [ours("disk", tolerance=tolerance) for tolerance in tolerances],
        "NGSolve, tuned, 2 cores": [peer(python, PEER["disk"] | {"order": degree}) for degree in degrees],
    }
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="seconds, from meshing on", ylabel="worst relative error", title="The disk's 66 resonances"
    )
    for label, runs in curves.items():
        axes.semilogy([run.solve for run in runs], [run.error(_exact("disk")) for run in runs], "o-", label=label)
    axes.set_xlim(0)
    axes.legend(frameon=False)
    figure.savefig(folder / "error_against_time.png", dpi=130)
    yield from ()
