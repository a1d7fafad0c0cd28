"""Collective work happens in explicit steps, only where it is needed, and once."""

import cases
from running import script

import fenics_resonances as fr
from fenics_resonances.refinement import assessment, decay, level_solver, screening

READING_ALONE = """
    from fenics_resonances.parallel import all_arrive
    from fenics_resonances.planning.first_mesh import first_mesh
    from fenics_resonances.planning.task import prepare
    from fenics_resonances.progress import Progress
    from fenics_resonances.refinement.attempt import Attempt, PlannedMesh
    from fenics_resonances.teams import teams

    world = MPI.COMM_WORLD
    watch = world.Dup()
    # At a metal in TE, even the locality is a sum over the ranks.
    task = prepare(world, cases.coated_disk().replace(solver=fr.Settings(tolerance=1e-2)), use_mirrors=True)
    mesh = PlannedMesh(*first_mesh(world, task, 4))
    for team_count in (1, 2):
        with teams(world, team_count) as team:
            outcome = Attempt(team, task, mesh, 4, Progress(world.rank, False)).solve()
            assert len(set(map(str, world.allgather(outcome.summaries)))) == 1
            if world.rank == 0:
                things = [outcome]
                for part in outcome.parts:
                    things += [part, part.comparison, part.level, part.comparison.other]
                for thing in things:
                    for name in dir(thing):
                        if not name.startswith("__"):
                            getattr(thing, name)
                    repr(thing)
                print("resonances", sum(outcome.counts))
            assert all_arrive(watch, 30), "rank 0 is waiting in a collective call"
"""


def test_one_rank_alone_can_read_everything_that_was_measured():
    with_one_team, with_two = script(READING_ALONE, ranks=2).splitlines()
    assert with_one_team == with_two != "resonances 0"


def calls_of(monkeypatch, module, name):
    """A list that gets the arguments of each call of a function."""
    real = getattr(module, name)
    calls = []

    def recorded(*arguments, **options):
        calls.append(arguments)
        return real(*arguments, **options)

    monkeypatch.setattr(module, name, recorded)
    return calls


def test_only_the_degree_that_can_meet_the_promise_is_sorted_and_a_low_q_needs_no_balance(monkeypatch):
    compared = calls_of(monkeypatch, screening, "compare")
    examined = calls_of(monkeypatch, assessment, "examine")
    balanced = calls_of(monkeypatch, decay, "energy_balance")
    spectrum = fr.solve(cases.disk(), tolerance=1e-7, mesh_size=0.5, symmetry="none")
    assert len(compared) > 1
    assert [space.degree for _, space, *_ in examined] == [spectrum.settings["degree"]]
    assert not balanced


def test_a_check_that_changes_no_pair_has_nothing_measured_again(monkeypatch):
    checked = calls_of(monkeypatch, level_solver, "complete")
    located = calls_of(monkeypatch, level_solver, "measure_locality")
    compared = calls_of(monkeypatch, screening, "compare")
    examined = calls_of(monkeypatch, assessment, "examine")
    # An empty list proves nothing by itself, so both degrees are checked.
    problem = cases.slab().replace(window=cases.window(0.9, 1.4, 0.1))
    fr.solve(problem, degree=6, mesh_size=0.3, symmetry="none")
    assert len(checked) == len(located) == 2
    assert len(compared) == len(examined) == 1
