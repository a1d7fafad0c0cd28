"""What every formulation must pass. Add a problem that reaches a new one to `PROBLEMS`.

Its forms, which DOLFINx assembles, must agree with its integrals over patches, for any field and any material.
"""

from functools import cache

from mpi4py import MPI

import numpy as np
import pytest
from cases import window

import fenics_resonances as fr
from fenics_resonances.assembly.stretch import quadrature_degree
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.task import prepare
from fenics_resonances.scaled.coefficients import Coefficient, Coefficients
from fenics_resonances.scaled.medium import Medium

BODY, OMEGA, DEGREE = 1, np.array([1.3]), 2
STUFF = fr.Material(index=2)
BRICK = fr.Box(size=(1, 0.8, 0.6), material=STUFF)
ROD = fr.Cylinder(radius=0.5, height=1, material=STUFF)
# The physics, the shape, and the azimuthal order.
PROBLEMS = {
    "line": ("TM", fr.Interval(bounds=(-1, 1), material=STUFF), 0),
    "plane": ("TE", fr.Disk(radius=1, material=STUFF), 0),
    "sound": ("acoustic", BRICK, 0),
    "sound of order 0": ("acoustic", ROD, 0),
    "sound of order 2": ("acoustic", ROD, 2),
    "light": ("maxwell", BRICK, 0),
    "light of order 0": ("maxwell", ROD, 0),
    "light of order 2": ("maxwell", ROD, 2),
}


@cache
def discretised(name):
    physics, shape, order = PROBLEMS[name]
    problem = fr.Problem(physics=physics, shapes=[shape], window=window(1, 1.2, 0.1))
    task = prepare(MPI.COMM_SELF, problem.replace(solver=fr.Settings(tolerance=0.1)))
    plan, cells = first_mesh(MPI.COMM_SELF, task, np.inf)
    space = task.scatterer.space(Partition(MPI.COMM_SELF, cells), DEGREE)
    return task.scatterer, space.in_sector(Sector(order)), plan.truncation


def lossy_material(space, is_tensor):
    """It differs from the background in both coefficients. Round an axis, a tensor must be uniaxial."""
    rho, eta = Coefficients.of_numbers(0.6 - 0.1j, 3 + 0.4j)
    if not is_tensor:
        return Coefficients(rho, eta)
    size = space.dimension
    shape = np.diag([1, 1, 1.7]) if size > space.cells.dimension else np.eye(size) + 0.3 * np.ones((size, size))
    of_eta = Coefficient(eta.values * shape @ shape, is_tensor=True) if space.value_shape else eta
    return Coefficients(Coefficient(rho.values * shape, is_tensor=True), of_eta)


def fill_body(monkeypatch, material):
    background = Coefficients.of_numbers(1, 1)
    monkeypatch.setattr(Medium, "relative", lambda self, _: background if self.name == "background" else material)


def cell_matrix(monkeypatch, name, material):
    """F(ω) without its truncation, with the body made of a material."""
    scatterer, space, truncation = discretised(name)
    fill_body(monkeypatch, material)
    with scatterer.operator(space, truncation)[0] as operator:
        pattern, terms = operator.cells.pattern, operator.cells.terms
    return sum(function(OMEGA[0]) * pattern.matrix(entries, (space.size,) * 2) for function, entries in terms)


def random_fields(space, count):
    return np.random.default_rng(0).normal(size=(space.size, count, 2)) @ (1, 1j)


@pytest.mark.parametrize("is_tensor", [False, True])
@pytest.mark.parametrize("name", PROBLEMS)
def test_sources_absorption_and_perturbations_are_those_of_the_assembled_form(monkeypatch, name, is_tensor):
    scatterer, space, _ = discretised(name)
    formulation, material, air = scatterer.formulation, lossy_material(space, is_tensor), Coefficients.of_numbers(1, 1)
    empty = cell_matrix(monkeypatch, name, air)
    matrix = cell_matrix(monkeypatch, name, material)
    assert abs(matrix - matrix.T).max() < 1e-13 * abs(matrix).max()

    u, v = np.hsplit(random_fields(space, 2), 2)
    load, absorbed, perturbed = space.zeros(1), 0, 0
    for patch in space.patches([BODY], quadrature_degree(formulation, space)):
        sources = formulation.sources(patch, OMEGA, u)
        patch.add_load(load, sources.monopoles, sources.dipoles)
        absorbed += formulation.absorption(patch, OMEGA, u)
        change = material.minus(air).spread((*patch.weights.shape, 1))
        perturbed += formulation.perturbation(patch, change, OMEGA, Eigenvectors(u, v))
    induced = (matrix - empty) @ u
    assert np.linalg.norm(load + induced) < 1e-10 * np.linalg.norm(induced)
    assert perturbed == pytest.approx(v.T @ induced, rel=1e-9)
    assert absorbed == pytest.approx(-np.vdot(u, matrix @ u).imag, rel=1e-9)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_derivative_of_a_field_is_that_of_its_values(name):
    scatterer, space, _ = discretised(name)
    field, step = random_fields(space, 1), 1e-5
    x = np.array([[0.21, 0.13, 0.17], [-0.33, 0.41, -0.29]])[:, : space.dimension]
    partials = []
    for offset in step * np.eye(space.dimension):
        ahead, behind = (Probe(space, x + sign * offset).values(field)[..., 0] for sign in (1, -1))
        partials.append((ahead - behind) / (2 * step))
    expected = Probe(space, x).derivatives(field)[..., 0]
    np.testing.assert_allclose(scatterer.formulation.derivative(np.array(partials)), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_random_field_is_rough_but_not_wholly_so(name):
    scatterer, space, _ = discretised(name)
    pieces = list(scatterer.formulation.energy_terms(space, random_fields(space, 1)))
    rough, whole = (sum((abs(getattr(each, key)) ** 2).sum() for each in pieces) for key in ("rough", "whole"))
    assert sum(len(each.cells) for each in pieces) == len(space.cells)
    assert 0.1 < rough / whole < 1


def test_a_tensor_keeps_only_the_axis_and_the_mirrors_that_it_has(monkeypatch):
    def frame_with(tensor):
        crystal = Coefficients(Coefficient(np.array(1 + 0j)), Coefficient(np.array(tensor) + 0j, is_tensor=True))
        fill_body(monkeypatch, crystal)
        problem = fr.Problem(physics="maxwell", shapes=[ROD], window=window(1, 1.2, 0.1))
        frame = prepare(MPI.COMM_SELF, problem, use_mirrors=True).scatterer.structure.frame
        return bool(frame.meridian), [mirror.axis for mirror in frame.mirrors]

    assert frame_with(np.diag([4, 4, 5])) == (True, [1])
    assert frame_with(np.diag([4, 5, 4])) == (False, [0, 1, 2])
    assert frame_with([[4, 1, 0], [1, 4, 0], [0, 0, 4]]) == (False, [2])
