import cases
import numpy as np
import pytest
from cases import frequencies, paired_errors, solved

import fenics_resonances as fr
from fenics_resonances.problem.materials import metal_model
from fenics_resonances.problem.optical_data import read_optical_data

ROWS = [(0.4, 1.5, 0.1), (0.5, 1.45, 0.05), (0.62, 1.4, 0.025), (0.8, 1.375, 0.0)]
CSV = "wavelength (um),n,k\n" + "".join(f"{w},{n},{k}\n" for w, n, k in ROWS)
# Malitson, J. Opt. Soc. Am. 55, 1205 (1965), which gives n = 1.45846 at 587.56 nm.
SILICA = """DATA:
  - type: formula 1
    wavelength_range: 0.21 6.7
    coefficients: 0 0.6961663 0.0684043 0.4079426 0.1162414 0.8974794 9.896161
"""


def yaml_table(rows):
    return "DATA:\n  - type: tabulated nk\n    data: |\n" + "".join(
        f"        {w:.5g} {n:.5g} {k:.5g}\n" for w, n, k in rows
    )


def written(tmp_path, content, name="data.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        yaml_table(ROWS),
        CSV.encode("utf-16"),
        CSV.replace("um", "µm").replace("\n", "\r\n").encode("cp1252"),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace("wavelength (um),n,k", "wavelength,n,k\num,-,-"),
        CSV.replace("\n", ",note\n"),
        "Sample 7, measured 2021\n\n" + CSV + "\n,,\n",
        "# lambda/nm  n  k\n" + "".join(f"{1000 * w:g}  {n}  {k}\n" for w, n, k in ROWS[::-1]),
        "K,N,Wavelength [um]\n" + "".join(f'"{k}","{n}","{w}"\n' for w, n, k in ROWS),
        "wl (um),n\n"
        + "".join(f"{w},{n}\n" for w, n, _ in ROWS)
        + "\nwl,k\n"
        + "".join(f"{w},{k}\n" for w, _, k in ROWS),
    ],
    ids=range(12),
)
def test_however_a_table_is_saved_it_has_the_same_values(tmp_path, content):
    data = read_optical_data(written(tmp_path, content))
    wavelength, n, k = np.array(ROWS[::-1]).T
    np.testing.assert_allclose(data.energy, 1.239841984 / wavelength)
    np.testing.assert_allclose(data.permittivity, (n + 1j * k) ** 2)


@pytest.mark.parametrize(
    "content, message",
    [
        (CSV.replace(" (um)", ""), "no unit; add wavelength_unit"),
        (CSV.replace("wavelength (um)", "energy (eV)"), "aren't wavelength"),
        (CSV.replace("1.45", "n/a"), "line 3 has an empty or non-numeric cell"),
        (CSV.replace(",0.05", ",-0.05"), r"k is negative.*exp\(-iωt\)"),
        (CSV.replace(",0.05", ""), "line 3 has 2 columns"),
        (CSV.replace("0.4,1.5", "0.4,#DIV/0!"), "line 2 has an empty or non-numeric cell for n"),
        ("wl (nm);n\n400;1,5\n900;1,4\n1.550;1,4", "thousands separators"),
        ("", "at least three rows"),
        (SILICA.replace("formula 1", "formula 9"), "'formula 9' aren't supported"),
        ("DATA: !!python/object/apply:os.getcwd []", "isn't a refractiveindex.info file"),
    ],
    ids=range(10),
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(fr.InputError, match=message):
        read_optical_data(written(tmp_path, content))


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
    assert [loaded.model for loaded in fr.load(tmp_path / "out").fits.values()] == [fit.model]


def test_a_window_beyond_the_data_is_refused(tmp_path):
    with pytest.raises(fr.InputError, match="the data cover 0.5 to 5 eV"):
        fr.solve(cases.coated_disk("TE", gold_table(tmp_path)), cases.window(4, 6, 0.1, unit="eV"))


def test_a_window_beyond_a_metals_range_gets_a_warning():
    with pytest.warns(fr.InputWarning, match="Rakić.*0.2 to 5 eV"):
        fr.solve(cases.coated_disk("TM"), cases.window(5, 5.3, 0.3, unit="eV"), tolerance=1e-3)
