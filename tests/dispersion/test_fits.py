"""Resonances from tables, against those of the functions that the tables sample."""

import re

import cases
import numpy as np
import pytest
from cases import frequencies, paired_errors, solve_roughly, solved
from optical_files import SILICA, written, yaml_table
from scipy.special import wofz

import fenics_resonances as fr
from fenics_resonances.problem.materials import metal_model


def test_a_sellmeier_formula_is_used_exactly(tmp_path):
    silica = fr.Material(file=written(tmp_path, SILICA, "silica.yml"))
    problem = fr.Problem(physics="TE", shapes=[fr.Interval(bounds=(0, 2), material=silica)], length_unit="um")
    spectrum = fr.solve(problem, fr.Window(wavelength=(0.5, 0.9), min_q=2))
    cases.assert_keeps_promise(spectrum)
    (fit,) = spectrum.fits.values()
    assert np.sqrt(fit.model.permittivity(1.239841984 / 0.58756)) == pytest.approx(1.45846, abs=1e-5)


def gold_table(tmp_path, noise=0.0):
    energy = np.geomspace(0.5, 5, 120)
    index = np.sqrt(metal_model("Au").permittivity(energy)) * (1 + noise * np.random.default_rng(0).normal(size=120))
    return fr.Material(
        file=written(tmp_path, yaml_table(zip(1.239841984 / energy, index.real, index.imag)), "gold.yml")
    )


@pytest.mark.parametrize("noise, fit_error, shift", [(0, 1e-3, 1e-3), (3e-3, 3e-2, 1e-2)])
def test_gold_fitted_from_a_table_has_the_modes_of_its_model(tmp_path, noise, fit_error, shift):
    spectrum = fr.solve(cases.coated_disk("TE", gold_table(tmp_path, noise)))
    (fit,) = spectrum.fits.values()
    assert noise < fit.error < fit_error and "pole model" in str(spectrum)
    assert (fit.model.permittivity(np.geomspace(1e-3, 1e3, 500)).imag >= 0).all()
    assert (
        paired_errors(frequencies(spectrum), frequencies(solved(cases.coated_disk, "TE", tolerance=1e-8))).max() < shift
    )
    spectrum.save(tmp_path / "out")
    (tmp_path / "gold.yml").unlink()
    assert (tmp_path / "out" / "material_fits.png").exists()
    loaded = fr.load(tmp_path / "out")
    assert [each.model for each in loaded.fits.values()] == [fit.model] and str(loaded) == str(spectrum)


def test_a_window_beyond_the_data_is_refused(tmp_path):
    with pytest.raises(fr.InputError, match="the data cover 0.5 to 5 eV"):
        fr.solve(cases.coated_disk("TE", gold_table(tmp_path)), cases.window(4, 6, 0.1, unit="eV"))


def test_a_window_beyond_a_metals_range_gets_a_warning():
    with pytest.warns(fr.InputWarning, match="Rakić.*0.2 to 5 eV"):
        fr.solve(cases.coated_disk("TM"), cases.window(5, 5.3, 0.3, unit="eV"), tolerance=1e-3)


def tabulated(tmp_path, index, energy):
    """A material from a function of the energy, to five digits."""
    values = index(energy) + 0j
    return fr.Material(file=written(tmp_path, yaml_table(zip(1.239841984 / energy, values.real, values.imag)), "m.yml"))


def film(material, window, half_width=300):
    shape = fr.Interval(bounds=(-half_width, half_width), material=material)
    return fr.Problem(physics="TM", shapes=[shape], length_unit="nm", window=window)


def film_roots(index, starts, half_width=300):
    """By iterating the closed form, with the function continued to complex energies."""
    omega = np.array(starts)
    order = np.round((2 * half_width * omega * index(omega) / cases.HBAR_C).real / np.pi)
    for _ in range(200):
        n = index(omega)
        omega = (omega + (np.pi * order - 1j * np.log((n + 1) / (n - 1))) * cases.HBAR_C / (2 * half_width * n)) / 2
    return omega


def rod(material, window):
    return fr.Problem(physics="TM", shapes=[fr.Disk(radius=500, material=material)], length_unit="nm", window=window)


@pytest.mark.parametrize("k", [0, 1e-8, 1e-6])
def test_loss_below_an_absorption_edge_follows_the_data_down_to_zero(tmp_path, k):
    def index(energy):
        return 3.2 + 0.2 * energy**2 + 1j * (k + 0.3 * np.sqrt(np.maximum(energy - 1.42, 0)))

    material = tabulated(tmp_path, index, np.linspace(0.8, 2, 121))
    shallow, deep = (fr.solve(rod(material, cases.window(1.2, 1.3, depth, unit="eV"))) for depth in (1e-4, 0.05))
    mode = max(shallow.resonances, key=lambda mode: mode.q_factor)
    # A Lorentz term far above the window has the same n and slope there, and a constant adds the same loss.
    energy = mode.frequency.real
    constant = fr.exact.frequencies(rod(fr.Material(index=index(energy)), shallow.problem.window))
    slowing = 1 + 0.4 * energy**2 / index(energy).real
    assert mode.frequency.imag == pytest.approx(constant[abs(constant - energy).argmin()].imag / slowing, rel=0.02)
    assert max(each.q_factor for each in deep.resonances) == pytest.approx(mode.q_factor, rel=1e-3)


def test_smooth_data_get_no_pole_in_a_deep_window(tmp_path):
    def index(energy):
        return 3.3 + 0.14 * energy**2 + 1e-3j * (energy - 1.1) ** 2 * np.exp(1.5 * energy)

    spectrum = fr.solve(
        film(tabulated(tmp_path, index, np.geomspace(1.2, 3.2, 60)), cases.window(1.6, 2.25, 0.4, unit="eV"))
    )
    errors = paired_errors(frequencies(spectrum), film_roots(index, [1.65, 1.85, 2.05]))
    assert errors.max() < 1e-4 and not spectrum.left_out
    assert all(0 < mode.material_error < 1e-3 for mode in spectrum.resonances)


EXCITONS = fr.DrudeLorentz(
    plasma=1,
    epsilon_infinity=18,
    unit="eV",
    oscillators=[
        fr.Oscillator(strength=1.5, resonance=1.84, damping=0.07, asymmetry=0.3),
        fr.Oscillator(strength=2.5, resonance=2.0, damping=0.14, asymmetry=-0.3),
    ],
)


def test_lines_that_the_material_has_are_followed_and_named(tmp_path):
    material = tabulated(tmp_path, lambda energy: EXCITONS.permittivity(energy) ** 0.5, np.linspace(1.2, 3, 400))
    window = cases.window(1.65, 2.25, 0.2, unit="eV")
    spectrum = solve_roughly(film(material, window, 100), tolerance=1e-5)
    assert paired_errors([point.frequency for point in spectrum.left_out], [1.84 - 0.035j, 2 - 0.07j]).max() < 1e-3
    true = fr.exact.frequencies(film(fr.Material(drude_lorentz=EXCITONS), window, 100), left_out=spectrum.left_out)
    assert paired_errors(frequencies(spectrum), true).max() < 1e-4


def test_the_material_error_is_the_first_order_effect_of_the_misfit(tmp_path, monkeypatch):
    """Here the fit is made to miss by a known amount."""
    from fenics_resonances.dispersion import choice

    material, window = (
        tabulated(tmp_path, lambda e: 2 + 0.1 * e**2, np.linspace(1, 3, 80)),
        cases.window(1.6, 2.2, 0.3, unit="eV"),
    )
    good = fr.solve(film(material, window))
    monkeypatch.setattr(
        choice, "_made_passive", lambda model, _: model.replace(epsilon_infinity=model.epsilon_infinity + 0.1)
    )
    with pytest.warns(fr.ShortfallWarning, match="misses its data by up to 2.0%"):
        off = fr.solve(film(material, window))
    shifts = paired_errors(frequencies(off), frequencies(good))
    # A wide mode reaches beyond the window, where the fit is looser, so its estimate may be a little larger.
    ratios = np.array([mode.material_error for mode in off.resonances]) / shifts
    assert 0.95 < ratios.min() < 1.05 and ratios.max() < 1.25


def test_a_q_that_the_models_loss_leaves_in_doubt_is_a_shortfall(tmp_path):
    material = tabulated(tmp_path, lambda e: 3.5 + 0.3j * np.sqrt(np.maximum(e - 1.3, 0)), np.linspace(0.8, 2, 121))
    spectrum = solve_roughly(rod(material, cases.window(1.2, 1.4, 1e-3, unit="eV")), tolerance=1e-4)
    assert "leaves Q in doubt" in " ".join(spectrum.shortfalls)


def gaussian_band(energy, width, height):
    """The index of a glass with a band at 2 eV. It is smooth, and has no pole anywhere."""
    return np.sqrt(4 + 1j * height * wofz((energy - 2) / width))


def test_a_band_that_needs_poles_in_the_window_is_one_shortfall(tmp_path):
    material = tabulated(tmp_path, lambda energy: gaussian_band(energy, 0.08, 8), np.linspace(1.3, 2.9, 300))
    spectrum = solve_roughly(film(material, cases.window(1.8, 2.2, 0.2, unit="eV"), 20), tolerance=1e-3)
    assert len(spectrum.left_out) > 1
    (shortfall,) = [text for text in spectrum.shortfalls if "accumulate" in text]
    band = re.search(r"shapes\[0\].material have an absorption line or band between (\S+) and (\S+) eV", shortfall)
    assert all(float(band[1]) < point.frequency.real < float(band[2]) for point in spectrum.left_out)


def test_a_faint_and_smooth_band_gets_no_pole_in_the_window(tmp_path):
    def index(energy):
        return np.sqrt(6 + 1j + 0.1j * wofz((energy - 2) / 0.1))

    material = tabulated(tmp_path, index, np.linspace(1.3, 2.9, 80))
    spectrum = fr.solve(film(material, cases.window(1.8, 2.2, 0.1, unit="eV"), 500), tolerance=1e-5)
    assert spectrum.converged and not spectrum.left_out
    (fit,) = spectrum.fits.values()
    half_way_down = 2 - 0.05j
    assert fit.model.permittivity(half_way_down) == pytest.approx(index(half_way_down) ** 2, rel=1e-3)
