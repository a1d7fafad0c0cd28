"""The norm fixes only the product of a mode's two vectors. Nothing that is physical may depend on more."""

from dataclasses import replace

import cases
import numpy as np
import pytest
from cases import solved

import fenics_resonances as fr
from fenics_resonances.eigenvectors import Eigenvectors

FACTOR = 3 - 2j


def unbalanced(spectrum):
    record = spectrum._record
    fields = record.solution.fields
    solution = replace(record.solution, vectors=Eigenvectors(FACTOR * fields, fields / FACTOR))
    return fr.Spectrum(replace(record, solution=solution))


def shares(spectrum, source):
    return spectrum.expansion(source, [mode.frequency.real for mode in spectrum.resonances[:2]]).shares


def film_on_glass():
    layers = [fr.Layer(bounds=(-np.inf, -1), material="glass")]
    return cases.slab().replace(layers=layers, materials={"glass": fr.Material(index=1.5)})


QUANTITIES = {
    "volume": (cases.slab, lambda spectrum: spectrum.resonances[0].mode_volume([0.3, 4])),
    "purcell": (cases.slab, lambda spectrum: spectrum.resonances[0].purcell_factor(0.3)),
    "material": (cases.slab, lambda spectrum: spectrum.derivatives("shapes[0].material")),
    "length": (cases.slab, lambda spectrum: spectrum.derivatives("shapes[0].bounds[1]")),
    "open end": (film_on_glass, lambda spectrum: spectrum.derivatives("glass")),
    "pml": (cases.wire_on_glass, lambda spectrum: spectrum.derivatives("glass")),
    "wave": (cases.slab, lambda spectrum: shares(spectrum, fr.PlaneWave())),
    "source": (cases.slab, lambda spectrum: shares(spectrum, fr.PointSource(position=0.3))),
}


@pytest.mark.parametrize("name", QUANTITIES)
def test_it_changes_nothing_to_scale_the_right_vectors_up_and_the_left_ones_down(name):
    make, quantity = QUANTITIES[name]
    expected = quantity(solved(make))
    assert np.all(expected)
    np.testing.assert_allclose(quantity(unbalanced(solved(make))), expected, rtol=1e-8)
