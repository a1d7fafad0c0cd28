"""What each command does. All are collective, and return the exit status."""

import sys
from argparse import Namespace
from typing import TextIO

from mpi4py import MPI

import numpy as np

import fenics_resonances as fr
from fenics_resonances.cli.arguments import EXAMPLES, given_settings
from fenics_resonances.cli.startup import finish_imports
from fenics_resonances.cli.statuses import SHORTFALL
from fenics_resonances.environment import check_compiler, check_stack, versions
from fenics_resonances.errors import InputError
from fenics_resonances.geometries.process_state import preserved_process_state
from fenics_resonances.parallel import on_root, together
from fenics_resonances.problem.file import read_problem, with_settings
from fenics_resonances.problem.model import Problem
from fenics_resonances.results.folder import check_folder, check_table_and_plot, format_csv, write_atomically

WORLD = MPI.COMM_WORLD
MAX_STEPS = 100_000


def say(text: object, stream: TextIO | None = None) -> None:
    if WORLD.rank == 0:
        print(text, file=stream, flush=True)


def _problem(arguments: Namespace) -> Problem:
    problem = getattr(arguments, "problem", None) or together(WORLD, lambda: read_problem(arguments.file))
    return with_settings(problem, None, given_settings(arguments))


def _status(shortfalls: list[str]) -> int:
    for text in shortfalls:
        say(text, sys.stderr)
    return SHORTFALL if shortfalls else 0


def _init(arguments: Namespace) -> int:
    source = EXAMPLES / f"{arguments.example}.toml"
    target = arguments.out or source.name

    def write() -> None:
        try:
            with open(target, "xb") as stream:
                stream.write(source.read_bytes())
        except OSError as failure:
            raise InputError(f"can't write {target}: {failure.strerror}; choose another name with --out") from None

    on_root(WORLD, write)
    say(f"Wrote {target}. Next: fenics-resonances solve {target} --out out")
    return 0


def _duration(seconds: float) -> str:
    """To one digit, which is all that a prediction is good for."""
    unit, length = next(pair for pair in (("h", 3600), ("min", 60), ("s", 0)) if seconds >= 2 * pair[1])
    return f"{float(f'{max(seconds / (length or 1), 1):.1g}'):.0f} {unit}"


def _check(arguments: Namespace) -> int:
    problem = arguments.problem
    from fenics_resonances.meshing.cells import Cells
    from fenics_resonances.meshing.symmetry import unfolded
    from fenics_resonances.pictures.figures import drawn_on_root
    from fenics_resonances.pictures.geometry import plot_geometry
    from fenics_resonances.planning.first_mesh import first_mesh, with_mirrors_if_possible
    from fenics_resonances.planning.limits import memory_limit
    from fenics_resonances.planning.plan import Plan
    from fenics_resonances.planning.prediction import predict_seconds, predict_size
    from fenics_resonances.planning.task import Task, prepare
    from fenics_resonances.refinement.shortfalls import critical_tips, inherent_shortfalls
    from fenics_resonances.results.table import describe_fit

    picture = arguments.out or f"{arguments.file.stem}.geometry.png"
    if not str(picture).lower().endswith(".png"):
        raise InputError(f"--out: {picture} must end in .png")

    def meshed(use_mirrors: bool) -> tuple[Task, Plan, Cells]:
        task = prepare(WORLD, problem, use_mirrors)
        return task, *first_mesh(WORLD, task, memory_limit(WORLD, problem.solver.max_memory_gb))

    task, plan, cells = with_mirrors_if_possible(meshed)
    structure = task.waves.structure
    drawn_on_root(
        WORLD, lambda: plot_geometry(structure, unfolded(cells, structure.frame.mirrors), problem.length_unit, picture)
    )
    where = task.scatterer.symmetry.meshed_part()
    say(f"{arguments.file} is valid: {problem.physics} in {structure.dimension}D, on {len(cells):,} cells{where}.")
    sectors, seconds = task.search.sector_count, predict_seconds(task, plan, len(cells))
    size = predict_size(task, plan, len(cells), plan.degrees[1])
    say(f"Expect {size}, in {'1 sector' if sectors == 1 else f'each of {sectors} sectors'}.")
    say(f"That takes roughly {_duration(seconds)} on one core, and longer if the mesh must be refined.")
    say(f"The geometry is drawn in {picture}.")
    for name, fit in structure.fits.items():
        say(describe_fit(name, fit))
    inherent = inherent_shortfalls(task.search, task.faceting, task.tolerance) + critical_tips(task.search, cells)
    for text in inherent + plan.truncation.deficiencies:
        say(f"Expect exit status {SHORTFALL}: {text}")
    return 0


def _solve(arguments: Namespace) -> int:
    problem = arguments.problem
    on_root(WORLD, lambda: check_folder(arguments.out))
    spectrum = fr.solve(problem, progress=arguments.progress)
    *table, conclusion = str(spectrum).splitlines()
    try:
        spectrum.save(arguments.out, plots=not arguments.no_plots)
        table.append(f"Solved in {spectrum.timings['total']:.1f} s; the results are in {arguments.out}.")
    finally:
        say("\n".join([*table, conclusion]))
    return _status(spectrum.shortfalls)


def _sweep(arguments: Namespace) -> int:
    values = arguments.values
    if arguments.range:
        first, last, count = arguments.range
        if not (count.is_integer() and 1 <= count <= MAX_STEPS):
            raise InputError(f"--range: COUNT must be a whole number from 1 to {MAX_STEPS:,}")
        values = np.linspace(first, last, int(count))
    problem = arguments.problem
    result = fr.sweep(problem, arguments.parameter, values, out=arguments.out, progress=arguments.progress)
    say(f"{result.frequencies.shape[1]} tracks; the table and the plot are in {arguments.out}.")
    return _status([f"at {value:g}, {text}" for value, texts in zip(values, result.shortfalls) for text in texts])


def _bands(arguments: Namespace) -> int:
    from fenics_resonances.jobs.band_structure import shortfalls_by_place

    path = " ".join(arguments.path) if arguments.path else None
    result = fr.bands(arguments.problem, path, arguments.points, out=arguments.out, progress=arguments.progress)
    points, count = result.frequencies.shape
    say(f"{count} bands at {points} points; the table and the diagram are in {arguments.out}.")
    return _status(shortfalls_by_place(result))


def _pseudospectrum(arguments: Namespace) -> int:
    problem = arguments.problem
    table = arguments.out / "pseudospectrum.csv"
    columns = ["real", "imag", "smallest_singular_value"]
    on_root(WORLD, lambda: check_table_and_plot(table, columns))
    options = {key: getattr(arguments, key) for key in ("formulation", "points", "progress")}
    result = fr.pseudospectrum(problem, **options)
    rows = zip(result.frequencies.real.flat, result.frequencies.imag.flat, result.values.flat)

    def write() -> None:
        write_atomically(table, format_csv(columns, [dict(zip(columns, row)) for row in rows]))
        result.plot(table.with_suffix(".png"))

    on_root(WORLD, write)
    say(f"pseudospectrum.csv and pseudospectrum.png are in {arguments.out}.")
    return 0


def _plot(arguments: Namespace) -> int:
    spectrum, file = fr.load(arguments.folder), arguments.out
    if arguments.mode is None and spectrum.resonances:
        mode = spectrum.resonances[0]
    elif arguments.mode in range(len(spectrum.modes)):
        mode = spectrum.modes[arguments.mode]
    else:
        count = len(spectrum.modes)
        raise InputError(f"--mode: choose from 0 to {count - 1}" if count else "the result holds no mode to plot")
    if arguments.far_field:
        if not (file and file.suffix.lower() == ".png"):
            raise InputError("--far-field needs --out FILE.png")
        mode.plot_far_field(file)
    elif file and file.suffix == ".vtu":
        mode.export(file)
    else:
        mode.plot(file, part=arguments.part, view=arguments.view)
    if file:
        say(f"Wrote {file}.")
    return 0


ACTIONS = {
    "init": _init,
    "check": _check,
    "solve": _solve,
    "sweep": _sweep,
    "bands": _bands,
    "pseudospectrum": _pseudospectrum,
    "plot": _plot,
}


def run(arguments: Namespace, petsc_options: list[str]) -> int:
    if petsc_options:
        import petsc4py

        with preserved_process_state():
            petsc4py.init(["fenics-resonances", *petsc_options])
    if getattr(arguments, "ranks", None) not in (None, WORLD.size):
        raise InputError(
            f"--ranks: this command has {WORLD.size} and can't start others, as it was started by an MPI launcher or "
            "by a program, or reads its file from a pipe; leave --ranks out"
        )
    if hasattr(arguments, "file"):
        # A bad file is refused without waiting for FEniCSx to start.
        arguments.problem = _problem(arguments)
    if arguments.command != "init":
        together(WORLD, check_stack)
        finish_imports()
    if arguments.version:
        on_root(WORLD, check_compiler)
        say("\n".join(f"{name} {version}" for name, version in versions().items()))
        return 0
    return ACTIONS[arguments.command](arguments)
