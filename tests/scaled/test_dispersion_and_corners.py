from mpi4py import MPI

import cases
import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.planning.task import prepare
from fenics_resonances.problem.materials import metal_model
from fenics_resonances.scaled.corners import junction_exponent, wedge_exponent


def model(*terms):
    return fr.DrudeLorentz(plasma=3, oscillators=[fr.Oscillator(resonance=r, damping=d) for r, d in terms])


@pytest.mark.parametrize(
    "given",
    [
        metal_model("Au"),
        metal_model("Ti"),
        model((0, 0)),
        model((1, 2)),
        model((0, 0.1), (0, 0.3)),
        model((2, 0.1), (2, 0.1)),
        fr.DrudeLorentz(plasma=1, oscillators=[fr.Oscillator(damping=2)]),
        fr.DrudeLorentz(plasma=1, oscillators=[fr.Oscillator(damping=2 + 1e-13)]),
        fr.DrudeLorentz(plasma=2, oscillators=[fr.Oscillator(strength=-1, resonance=3, damping=0.4, asymmetry=0.5)]),
    ],
    ids=["gold", "titanium", "lossless", "critically damped", "two Drude terms", "a term twice"]
    + ["double zero", "nearly double zero", "complex residues"],
)
def test_the_partial_fractions_equal_the_model(given):
    dispersion, omega = Dispersion.scaled(given, 2.0, 1.5), np.array([0.3 - 0.1j, 1.1 - 0.4j, 4])
    relative = given.permittivity(2 * omega) / 1.5
    np.testing.assert_allclose(dispersion.mass_factor()(omega), -(omega**2) * relative, rtol=1e-8)
    np.testing.assert_allclose(dispersion.stiffness_factor()(omega), 1 / relative, rtol=1e-8)


def test_te_has_critical_points_at_zeros_and_at_minus_each_neighbour():
    gold = metal_model("Au")
    for physics, kinds in (("TM", {"pole"}), ("TE", {"pole", "zero", "plasmon"})):
        task = prepare(MPI.COMM_SELF, cases.coated_disk(physics))
        points = [point.scaled(task.waves.structure.frequency) for point in task.search.critical_points]
        assert {point.kind for point in points} == kinds
    values = {kind: [gold.permittivity(p.frequency * (1 + 1e-14)) for p in points if p.kind == kind] for kind in kinds}
    assert min(map(abs, values["pole"])) > 1e6 and max(map(abs, values["zero"])) < 1e-8
    assert set(np.round(values["plasmon"], 6)) == {-1, -2}


def test_the_exponent_of_a_right_angle_matches_its_closed_form():
    ratio = np.array([0.1, 4, 1e6, -8, -3.5, -2, -0.5, 3 + 1j])
    # There, the relation reduces to 2 cos(λπ/2) = ±κ.
    closed = np.min([abs(np.arccos(sign * (ratio - 1) / (ratio + 1) / 2).real) * 2 / np.pi for sign in (1, -1)], axis=0)
    np.testing.assert_allclose(wedge_exponent(ratio, np.pi / 2), closed, atol=1e-4)


@pytest.mark.parametrize("ratio", [1 / 12, 5, -8 + 0.3j, -0.2 - 0.01j, -2 + 0.01j])
def test_a_junction_of_two_materials_is_a_wedge(ratio):
    rho = np.array([[ratio], [1], [1]], complex)
    expected = wedge_exponent(rho[0], np.pi / 2)
    assert junction_exponent(rho, [np.pi / 2, np.pi, np.pi / 2]) == pytest.approx(expected, abs=1e-3)
    # Its plane of symmetry is a wall of one kind or the other.
    halves = [junction_exponent(rho[:2], [np.pi / 4, 3 * np.pi / 4], (ends, ends)) for ends in (True, False)]
    assert np.minimum(*halves) == pytest.approx(expected, abs=1e-3)
