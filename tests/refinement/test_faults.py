"""Faults in the machinery are repaired or reported."""

import cases
import pytest
from cases import assert_keeps_promise
from running import script

import fenics_resonances as fr
from fenics_resonances.eigensolvers import mumps, search


def test_modes_that_the_first_search_misses_are_recovered(monkeypatch):
    real = search.search_tile

    def forgetful(inverse, tile, effort=0, seed=0):
        return real(inverse, tile, effort, seed)[slice(None) if effort else slice(1, None, 2)]

    monkeypatch.setattr(search, "search_tile", forgetful)
    assert_keeps_promise(fr.solve(cases.disk()))


def test_a_search_that_finds_nothing_is_not_taken_for_an_empty_window(monkeypatch):
    real = search.search_tile
    monkeypatch.setattr(search, "search_tile", lambda *arguments, **options: real(*arguments, **options)[:0])
    with pytest.warns(fr.ShortfallWarning, match="may have missed modes"):
        spectrum = fr.solve(cases.slab())
    assert not spectrum.converged and "there may be some" in str(spectrum)


def test_too_little_workspace_for_mumps_is_retried(monkeypatch):
    """ICNTL(23) caps MUMPS's memory, here at 1 MB on the first try of each factorisation."""
    from petsc4py import PETSc

    real, tries = mumps._mumps_options, []

    def stingy(size, workspace):
        tries.append(workspace)
        PETSc.Options()["mat_mumps_icntl_23"] = int(workspace == mumps.ATTEMPTS[0][0])
        return real(size, workspace)

    monkeypatch.setattr(mumps, "_mumps_options", stingy)
    try:
        assert_keeps_promise(fr.solve(cases.disk(), mesh_size=0.1, symmetry="none"))
    finally:
        del PETSc.Options()["mat_mumps_icntl_23"]
    assert mumps.ATTEMPTS[1][0] in tries


def test_an_error_on_one_rank_reaches_all():
    script(
        """
        def index(x):
            if MPI.COMM_WORLD.rank == 1 and x.shape[1] > 400:
                raise ZeroDivisionError("only here")
            return 2 + 0 * x[0]

        try:
            fr.solve(cases.disk(material=fr.Material(index=index)))
        except ZeroDivisionError as failure:
            assert MPI.COMM_WORLD.allgather(str(failure)) == ["only here"] * 2
        else:
            raise AssertionError("no error")
        """,
        ranks=2,
    )


def test_memory_is_flat_over_fifty_solves():
    """PETSc's log counts the matrices that were created and destroyed."""
    report = script(
        """
        import petsc4py
        petsc4py.init(["", "-log_view"])
        from petsc4py import PETSc
        import gc, os

        def resident():
            with open("/proc/self/statm") as stream:
                return int(stream.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

        sizes = []
        for run in range(50):
            fr.solve(cases.coated_disk("TM") if run % 2 else cases.dimer(), tolerance=1e-3)
            gc.collect()
            sizes.append(resident())
        print("growth", (sizes[-1] - sizes[9]) / sizes[9])
        """
    )
    assert float(report.split("growth")[1].split()[0]) < 0.05
    created, destroyed = next(line for line in report.splitlines() if line.split()[:1] == ["Matrix"]).split()[1:3]
    assert int(created) > 1000 and created == destroyed
