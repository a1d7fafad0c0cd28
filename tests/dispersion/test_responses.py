"""Responses of materials from tables, against closed forms with the tables' own values."""

import cases
import mie
import numpy as np
import pytest
from cases import HBAR_C
from optical_files import written

import fenics_resonances as fr

ENERGY = np.linspace(1, 2.4, 141)
# Two samples below the absorption edge, and two above it.
SAMPLES = [45, 62, 72, 85]
WINDOW = cases.window(1.4, 1.9, 0.05, unit="eV")
LIGHT = fr.PlaneWave()


def with_edge(energy):
    """An index whose loss begins abruptly, which no pole model follows."""
    return 3.5 + 0.2 * energy**2 + 0.5j * np.maximum(energy - 1.7, 0) ** 2


def tabulated(folder, index):
    rows = "".join(f"{e:.12g},{n.real:.12g},{n.imag:.12g}\n" for e, n in zip(ENERGY, index + 0j))
    return fr.Material(file=written(folder, "energy (eV),n,k\n" + rows))


def solve(physics, **parts):
    return cases.solve_roughly(fr.Problem(physics=physics, length_unit="nm", window=WINDOW, **parts), tolerance=1e-6)


def rod(folder, physics, index):
    return solve(physics, shapes=[fr.Disk(radius=100, material=tabulated(folder, index))])


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_a_rod_absorbs_as_its_table_says_also_when_loaded(tmp_path, physics):
    rod(tmp_path, physics, with_edge(ENERGY)).save(tmp_path / "out", plots=False)
    (tmp_path / "data.csv").unlink()
    energy = ENERGY[SAMPLES]
    response = fr.load(tmp_path / "out").response(LIGHT, energy)
    sections = [mie.cross_sections(physics, e / HBAR_C, [100], [with_edge(e) ** 2, 1]) for e in energy]
    extinction, scattering = np.transpose(sections)
    np.testing.assert_allclose(response.extinction, extinction, rtol=1e-4)
    np.testing.assert_allclose(response.absorption, extinction - scattering, rtol=1e-4, atol=1e-9)


def test_a_layer_absorbs_as_its_table_says_between_the_samples_too(tmp_path):
    spectrum = solve("TM", layers=[fr.Layer(bounds=(0, 400), material=tabulated(tmp_path, with_edge(ENERGY)))])
    energy = np.array([1.505, 1.695, 1.805, 1.855])
    index = with_edge(energy)
    at_face, crossing = (1 - index) / (1 + index), np.exp(400j * index * energy / HBAR_C)
    echoes = 1 - (at_face * crossing) ** 2
    reflected, transmitted = at_face * (1 - crossing**2) / echoes, (1 - at_face**2) * crossing / echoes
    absorbed = 1 - abs(reflected) ** 2 - abs(transmitted) ** 2
    np.testing.assert_allclose(spectrum.response(LIGHT, energy).absorption, absorbed, rtol=1e-3, atol=1e-12)


def test_an_expansion_measures_what_the_misfit_does_to_it(tmp_path):
    spectrum, energy = rod(tmp_path, "TM", with_edge(ENERGY)), ENERGY[40:91]
    with pytest.warns(fr.ShortfallWarning, match="whose misfit changes the absorption"):
        expansion = spectrum.expansion(LIGHT, energy)
    sections = [mie.cross_sections("TM", e / HBAR_C, [100], [with_edge(e) ** 2, 1]) for e in energy]
    absorption = -np.diff(sections).ravel()
    errors = abs(expansion.absorption - absorption) / np.maximum(absorption, 1e-3 * absorption.max())
    assert 0.5 < expansion.material_error / errors.max() < 2


def test_an_expansion_of_a_close_fit_gets_no_warning(tmp_path):
    index = np.sqrt(4 + 100 / (16 - ENERGY**2 - 0.3j * ENERGY))
    expansion = rod(tmp_path, "TM", index).expansion(LIGHT, ENERGY[40:91])
    assert 0 < expansion.material_error < 1e-3


def test_a_frequency_that_misses_a_sharp_peak_of_the_data_is_told_where_that_is(tmp_path):
    noisy = 3.5 + 1e-3 * np.random.default_rng(0).normal(size=len(ENERGY))
    shapes = [fr.Disk(radius=500, material=tabulated(tmp_path, noisy))]
    problem = fr.Problem(physics="TM", shapes=shapes, length_unit="nm")
    spectrum = fr.solve(problem, cases.window(1.4, 1.65, 1e-5, unit="eV"))
    listed = max(spectrum.resonances, key=lambda mode: mode.q_factor).frequency.real
    emitter = fr.PointSource(position=(420, 0))
    with pytest.warns(fr.InputWarning, match="move its peak by more than its width") as caught:
        missed = spectrum.response(emitter, [listed])
    peak = float(str(caught[0].message).split("about ")[1].split(";")[0])
    assert spectrum.response(emitter, [peak]).ldos > 10 * missed.ldos
