import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.problem.materials import metal_model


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
