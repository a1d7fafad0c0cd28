"""What every exterior must pass. Add a problem that reaches a new one to `PROBLEMS`."""

import json
from functools import cache
from itertools import product

from mpi4py import MPI

import numpy as np
import pytest
import scipy.special
from cases import window

import fenics_resonances as fr
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.task import prepare

STUFF = fr.Material(index=2)
SHAPES = {
    1: fr.Interval(bounds=(0.2, 1.2), material=STUFF),
    2: fr.Disk(center=(0, 0.7), radius=0.5, material=STUFF),
    3: fr.Box(center=(0, 0, 0.6), size=(0.8, 0.6, 0.5), material=STUFF),
}
WAVES = [("TM", 1), ("TE", 2), ("acoustic", 3), ("maxwell", 3)]
# The physics, the dimension, and the index of a substrate. One of the index 1 must change nothing.
PROBLEMS = [(physics, dimension, index) for physics, dimension in WAVES for index in (None, 1, 1.5)]
AS_IF_UNIFORM = [problem for problem in PROBLEMS if problem[2] != 1.5]
# Gratings, slabs and chains, by their number of vectors. They have no point sources and no far field but their orders.
LATTICES = [
    ("TE", 2, None, None, 1),
    *((physics, 3, None, None, count) for physics, _ in WAVES[2:] for count in (1, 2)),
]
WHOLE = Sector()


@cache
def planned(physics, dimension, index, truncation=None, periods=0):
    layers = [fr.Layer(bounds=(-np.inf, 0), material=fr.Material(index=index))] if index else []
    settings = fr.Settings(tolerance=0.1, **({"truncation": truncation} if truncation else {}))
    problem = fr.Problem(physics=physics, shapes=[SHAPES[dimension]], layers=layers, window=window(2, 2.4, 0.1))
    if periods:
        vectors = np.array([[1.3, 0, 0], [0.4, 1.2, 0]])[:periods, :dimension]
        problem = problem.replace(lattice=fr.Lattice(vectors=vectors, bloch=[0.1, 0.05][:periods]))
    task = prepare(MPI.COMM_SELF, problem.replace(solver=settings))
    return task.scatterer, *first_mesh(MPI.COMM_SELF, task, np.inf)


def unit_source(scatterer, dipole=None):
    """One off the centre, with its place and its moment."""
    dimension = scatterer.structure.dimension
    place = np.array([0.11, -0.17, 0.23])[:dimension]
    moment = scatterer.exterior.incident.polarisation(
        None, (1, 2, 2) if scatterer.structure.physics.is_vector else None
    )
    dipoles = None if dipole is None else dipole[None, None, :, None] + 0j
    return Sources(np.zeros(1, int), place[None, None], moment[None, None, ..., None] + 0j, dipoles), place, moment


def slanting_down(dimension):
    direction = np.array([0.3, 0.4, -1])[-dimension:]
    return direction / np.linalg.norm(direction)


@pytest.mark.parametrize("problem", PROBLEMS + LATTICES + [(*wave, None, "pml") for wave in WAVES], ids=str)
def test_a_truncation_comes_back_from_its_stored_form(problem):
    scatterer, plan, _ = planned(*problem)
    stored = json.loads(json.dumps(plan.truncation.stored()))
    restored = scatterer.exterior.truncations.restored(stored)
    assert type(restored) is type(plan.truncation) and json.loads(json.dumps(restored.stored())) == stored
    assert (restored.domain, restored.stretch) == (plan.truncation.domain, plan.truncation.stretch)
    assert scatterer.exterior.green_function or scatterer.exterior.continuation


@pytest.mark.parametrize("problem", PROBLEMS, ids=str)
def test_a_plane_wave_has_its_derivative_and_is_reciprocal_to_the_far_field(problem):
    scatterer = planned(*problem)[0]
    incident, dimension, omega = scatterer.exterior.incident, scatterer.structure.dimension, 1.3 - 0.1j
    direction, dipole = slanting_down(dimension), np.array([0.5, -0.2, 0.7])[:dimension]
    polarisation = incident.polarisation(direction, None)
    source, place, moment = unit_source(scatterer, dipole)

    def wave_at(x):
        return incident.plane_wave(direction, polarisation, omega, x[None, None], WHOLE)

    wave, step = wave_at(place), 1e-5
    differences = [wave_at(place + h).values - wave_at(place - h).values for h in step * np.eye(dimension)]
    derivative = scatterer.formulation.derivative(np.array(differences)[:, 0, ..., 0] / (2 * step))
    np.testing.assert_allclose(derivative, wave.derivatives[0, ..., 0], atol=1e-8)
    received = np.sum(moment * wave.values[0, 0, ..., 0]) + dipole @ wave.derivatives[0, 0, :, 0]
    sent = scatterer.exterior.far_field.amplitudes([source], omega, -direction[None], WHOLE)[0]
    assert np.sum(polarisation * sent) == pytest.approx(received, rel=1e-10)


@pytest.mark.parametrize("problem", PROBLEMS, ids=str)
def test_the_far_field_carries_the_power_of_a_point_source(problem):
    scatterer = planned(*problem)[0]
    structure, far_field = scatterer.structure, scatterer.exterior.far_field
    source, place, moment = unit_source(scatterer)
    omega = structure.window.box.left
    directions, weights = far_field.direction_rule(omega, WHOLE)
    assert far_field.takes_all_power and far_field.is_open(directions).all()
    amplitudes = far_field.amplitudes([source], omega, directions, WHOLE).reshape(len(directions), -1)
    intensity = far_field.admittance(omega, directions) * abs(far_field.factor(omega, directions)) ** 2
    power = weights * intensity @ (abs(amplitudes) ** 2).sum(axis=1)

    expected = 1
    if problem[2] == 1.5:
        ground = fr.Layer(bounds=(-np.inf, 0), material=fr.Material(index=1.5))
        along = tuple(moment) if moment.ndim else None
        emitter = fr.PointSource(position=tuple(structure.frame.unscaled(place)), direction=along)
        stack = fr.Problem(physics=problem[0], layers=[ground])
        expected = fr.stack_response(stack, emitter, [omega * structure.frequency]).ldos[0]
    assert power / scatterer.exterior.incident.emitted_power(np.array(omega)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("problem", AS_IF_UNIFORM, ids=str)
def test_the_forward_amplitude_is_what_a_source_sends_along_the_wave(problem):
    scatterer = planned(*problem)[0]
    incident, direction, omega = scatterer.exterior.incident, slanting_down(scatterer.structure.dimension), 1.3
    polarisation = incident.polarisation(direction, None)
    source, place, moment = unit_source(scatterer)
    expected = np.sum(polarisation * moment) * np.exp(-1j * omega * direction @ place)
    assert incident.forward_amplitude([source], omega, direction, polarisation, WHOLE) == pytest.approx(expected)


def free_field(omega, offsets, moment):
    """Of a unit source in a uniform medium. A dipole's is (1 + ∇∇/ω²) exp(iωr)/(4πr) times its moment."""
    r = np.linalg.norm(offsets, axis=1)
    if offsets.shape[1] < 3:
        return (
            0.5j / omega * np.exp(1j * omega * r)
            if offsets.shape[1] == 1
            else 0.25j * scipy.special.hankel1(0, omega * r)
        )
    scalar, z = np.exp(1j * omega * r) / (4 * np.pi * r), omega * r
    if not moment.ndim:
        return scalar
    radial = (offsets @ moment / r**2)[:, None] * offsets
    return scalar[:, None] * (np.outer(1 + 1j / z - 1 / z**2, moment) - (1 + 3j / z - 3 / z**2)[:, None] * radial)


@pytest.mark.parametrize("problem", AS_IF_UNIFORM, ids=str)
def test_the_air_points_lie_in_the_mesh_and_get_the_field_of_a_point_source(problem):
    scatterer, plan, cells = planned(*problem)
    air_points, space = scatterer.exterior.air_points, scatterer.space(Partition(MPI.COMM_SELF, cells), 1)
    source, place, moment = unit_source(scatterer)
    omega = scatterer.structure.window.box.center
    points = air_points.points(space, plan.truncation)
    assert len(points) and (plan.truncation.domain.beyond(points) < 0).all()
    field, strength = air_points.field(space, lambda _: [source], np.array([omega]), plan.truncation)
    expected = free_field(omega, points - place, moment)
    np.testing.assert_allclose(field[..., 0], expected, atol=2e-3 * abs(expected).max())
    assert 0.1 * abs(expected).max() < strength[0] < 10 * abs(expected).max()


@pytest.mark.parametrize("problem", LATTICES, ids=str)
def test_a_lattices_air_points_get_the_field_of_all_the_images_of_a_source(problem):
    scatterer, plan, cells = planned(*problem)
    structure, air_points = scatterer.structure, scatterer.exterior.air_points
    space = scatterer.space(Partition(MPI.COMM_SELF, cells), 1)
    source, place, moment = unit_source(scatterer)
    # Above the real axis, the plain sum converges.
    omega = structure.window.box.center.real + 0.6j
    points = air_points.points(space, plan.truncation)
    assert len(points) and (plan.truncation.domain.beyond(points) < 0).all()
    field, _ = air_points.field(space, lambda _: [source], np.array([omega]), plan.truncation)
    expected = 0
    for cell in product(range(-16, 17), repeat=problem[-1]):
        image = place + np.dot(cell, structure.frame.periods)
        expected += np.exp(2j * np.pi * np.dot(cell, structure.bloch)) * free_field(omega, points - image, moment)
    np.testing.assert_allclose(field[..., 0], expected, atol=5e-3 * abs(expected).max())
