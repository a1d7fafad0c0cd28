"""What is assembled and factored once serves every sector and every step, and gives what the plain way gives."""

from mpi4py import MPI

import cases
import numpy as np
import pytest
from cases import GLASS, assert_keeps_promise, window
from running import script

import fenics_resonances as fr
from fenics_resonances.assembly import matrices
from fenics_resonances.eigensolvers import condensation, factorisation, mumps
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.task import prepare
from fenics_resonances.refinement.level_solver import LevelSolver


def matrices_of(problem, degree):
    task = prepare(MPI.COMM_SELF, problem, use_mirrors=True)
    plan, cells = first_mesh(MPI.COMM_SELF, task, np.inf)
    return task.scatterer.matrices(task.scatterer.space(Partition(MPI.COMM_SELF, cells), degree), plan.truncation)


def counted(monkeypatch, owner, name):
    """A list that gets the first argument of each call of a method."""
    real, calls = getattr(owner, name), []
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments[0]) or real(*arguments))
    return calls


def sharp_rod():
    rod = fr.Cylinder(radius=0.3, height=2, material=fr.Material(permittivity=-25 + 1j))
    return fr.Problem(physics="maxwell", shapes=[rod], window=window(0.3, 0.6, 0.1))


@pytest.mark.parametrize("share", [0.5, 2])
def test_a_solve_has_a_small_residual_with_and_without_condensation_even_in_tiny_cells(monkeypatch, share):
    monkeypatch.setattr(condensation, "LEAST_INTERIOR_SHARE", share)
    operator = matrices_of(sharp_rod(), 6).operator(Sector(1, parities=(-1,)))[0]
    is_free = operator.constraint.is_free
    with operator, Factorisations(operator) as inverses:
        right = operator.terms[-1].times_vector(operator.random_vector(0)) * is_free
        solution = inverses.at(0.5 - 0.05j).solve(np.column_stack([right, 2 * right]))[:, 1] / 2
        residual = (operator.apply(0.5 - 0.05j, solution) - right)[is_free]
        assert bool(inverses._analyses.skeleton.interiors.size) == (share < 1)
    assert not is_free.all() and not solution[~is_free].any()
    assert np.linalg.norm(residual) < 1e-5 * np.linalg.norm(right)


def test_the_cheap_forms_of_straight_cells_give_the_same_entries(monkeypatch):
    brick = fr.Box(center=(0, 0, 0.5), size=(1, 0.8, 1), material=GLASS)
    ground = [fr.Layer(bounds=(-np.inf, 0), material=GLASS)]
    problem = fr.Problem(physics="maxwell", shapes=[brick], layers=ground, window=window(1, 1.2, 0.1))
    found = []
    for share in (0.3, 2):
        monkeypatch.setattr(matrices, "LEAST_CHEAP_SHARE", share)
        assembled = matrices_of(problem.replace(solver=fr.Settings(tolerance=1e-2)), 2)
        assert assembled._assembler._is_straight.all() == (share < 1)
        found.append([entries for _, entries in assembled._cell_terms(0).terms])
    for cheap, general in zip(*found):
        assert abs(cheap - general).max() < 1e-11 * abs(general).max()


def ball_in_pml():
    return cases.ball().replace(window=window(0.5, 2.7, 0.4), solver=fr.Settings(truncation="pml", tolerance=1e-3))


def test_all_the_sectors_share_the_assembly_and_the_analysis(monkeypatch):
    assembled, analysed = counted(monkeypatch, matrices.Assembler, "weighted"), []
    real = mumps.SparseInverse._create_solver
    monkeypatch.setattr(mumps.SparseInverse, "_create_solver", lambda self: analysed.append(self) or real(self))
    spectrum = fr.solve(ball_in_pml())
    assert_keeps_promise(spectrum)
    degrees, sectors = len(set(assembled)), 2 * len(spectrum.settings["solved_orders"])
    # Two terms of three parts.
    assert sectors >= 10 and len(assembled) <= 6 * degrees
    assert len(analysed) <= 2 * degrees * spectrum.settings["tiles"]


def test_the_search_and_the_check_share_one_factorisation_for_each_shift(monkeypatch):
    factored = counted(monkeypatch, factorisation.Factorisation, "_factor")
    spectrum = fr.solve(cases.disk(), degree=8, symmetry="none")
    at_fixed_degree = [each.shift for each in factored if each.operator is factored[0].operator]
    assert len(at_fixed_degree) == spectrum.settings["tiles"]


def test_polishing_a_disk_needs_no_shift_but_those_of_the_tiles(monkeypatch):
    factored = counted(monkeypatch, factorisation.Factorisation, "_factor")
    spectrum = fr.solve(cases.disk(), window(0.5, 8, 1), tolerance=1e-7, symmetry="none")
    assert len({each.shift for each in factored}) == spectrum.settings["tiles"]


def test_hundreds_of_shifts_dont_crash_mumps():
    script(
        """
        import scipy.sparse
        from fenics_resonances.eigensolvers.factorisation import Factorisations
        from fenics_resonances.eigensolvers.operator import Operator

        one = scipy.sparse.eye_array(5, dtype=complex, format="csr")
        with Operator(MPI.COMM_WORLD, [one, 0 * one, -one]) as operator, Factorisations(operator, 1e12) as inverses:
            for shift in np.linspace(2, 3, 1200):
                assert np.allclose(inverses.at(shift).solve(np.ones(5)), 1 / (1 - shift**2))
        """
    )


def test_a_sector_with_no_mode_is_settled_at_the_first_degree(monkeypatch):
    polished = counted(monkeypatch, LevelSolver, "follow")
    spectrum = fr.solve(cases.ball())
    assert_keeps_promise(spectrum)
    with_modes = {mode.azimuthal_order for mode in spectrum.resonances}
    assert max(spectrum.settings["solved_orders"]) not in {solver._space.sector.order for solver in polished}
    assert with_modes <= {solver._space.sector.order for solver in polished}


@pytest.mark.parametrize("roughest, stays_single", [(0.02, True), (1e-9, False)])
def test_single_precision_is_kept_only_where_it_solves_well_enough(monkeypatch, roughest, stays_single):
    monkeypatch.setattr(factorisation, "ROUGHEST_SOLVE", roughest)
    assembled = matrices_of(cases.disk(), 3)
    operator = assembled.operator(Sector(parities=(1,) * len(assembled._structure.frame.mirrors)))[0]
    with operator, Factorisations(operator) as inverses:
        inverses.may_be_rough = True
        rough = inverses.at(0.5 - 0.05j)
        assert rough.sparse.is_single == stays_single and rough.relative_error() < factorisation.ROUGHEST_SOLVE
        assert rough.relative_error() > 1e-9 or not stays_single
        inverses.may_be_rough = False
        assert not inverses.at(0.5 - 0.05j).sparse.is_single


def test_two_teams_with_tiles_of_their_own_list_each_mode_once():
    script(
        """
        spectrum = fr.solve(cases.disk().replace(window=cases.window(0.5, 6, 0.8)), symmetry="none", tolerance=1e-5)
        assert spectrum.settings["teams"] == 2 and spectrum.settings["tiles"] >= 2
        cases.assert_keeps_promise(spectrum)
        """,
        ranks=4,
    )
