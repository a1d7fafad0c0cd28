import numpy as np
import pytest
from optical_files import SILICA, written, yaml_table

import fenics_resonances as fr
from fenics_resonances.optical_data.reading import read_optical_data

ROWS = [(0.4, 1.5, 0.1), (0.5, 1.45, 0.05), (0.62, 1.4, 0.025), (0.8, 1.375, 0.0)]
CSV = "wavelength (um),n,k\n" + "".join(f"{w},{n},{k}\n" for w, n, k in ROWS)
WAVELENGTH, N, K = np.array(ROWS).T
ENERGY, PERMITTIVITY = 1.239841984 / WAVELENGTH, (N + 1j * K) ** 2


def table(header, *columns, separator=","):
    return header + "\n" + "".join(separator.join(f"{x:.12g}" for x in row) + "\n" for row in zip(*columns))


def assert_has_the_rows(data):
    np.testing.assert_allclose(data.energy, ENERGY[::-1])
    np.testing.assert_allclose(data.permittivity, PERMITTIVITY[::-1])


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
    assert_has_the_rows(read_optical_data(written(tmp_path, content)))


@pytest.mark.parametrize(
    "header, abscissa",
    [
        ("Energy (eV)", ENERGY),
        ("photon energy [meV]", 1e3 * ENERGY),
        ("eV", ENERGY),
        ("ħω / eV", ENERGY),
        ("f_THz", 299.792458 / WAVELENGTH),
        ("Frequency (Hz)", 299.792458e12 / WAVELENGTH),
        ("omega (rad/s)", 2 * np.pi * 299.792458e12 / WAVELENGTH),
        ("Wavenumber (cm⁻¹)", 1e4 / WAVELENGTH),
        ("wave number [1/cm]", 1e4 / WAVELENGTH),
        ("ν (cm^-1)", 1e4 / WAVELENGTH),
        ("Wavelength (Å)", 1e4 * WAVELENGTH),
        ("Wavelength (A)", 1e4 * WAVELENGTH),
        ("wavelength in microns", WAVELENGTH),
        ("λ/m", 1e-6 * WAVELENGTH),
        ('"Wavelength, nm"', 1e3 * WAVELENGTH),
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_any_abscissa_is_read(tmp_path, header, abscissa, separator):
    content = table(separator.join([header, "n", "k"]), abscissa, N, K, separator=separator)
    assert_has_the_rows(read_optical_data(written(tmp_path, content)))


EPS = (PERMITTIVITY.real, PERMITTIVITY.imag)
ALPHA = 4e4 * np.pi * K / WAVELENGTH


@pytest.mark.parametrize(
    "names, columns",
    [
        *(
            (names, EPS)
            for names in [
                "e1,e2",
                "eps1,eps2",
                "ε′,ε″",
                "eps',eps''",
                "Re(eps),Im(eps)",
                "epsilon_r,epsilon_i",
                "ε₁,ε₂",
            ]
            + ["eps_real,eps_imag", "Real permittivity,Imaginary permittivity", "<e1>,<e2>"]
        ),
        *(
            (names, (N, K))
            for names in [
                "n,k_ext",
                "Refractive index,Extinction coefficient",
                "Re(n),Im(n)",
                "n_real,n_imag",
                "n',n''",
            ]
            + ["n (Si),k (Si)", "n,kappa", "nr,ni", "n,imag", "Refractive index n,Extinction coefficient k"]
        ),
        ("n,alpha (1/cm)", (N, ALPHA)),
        ("n,Absorption coefficient (cm-1)", (N, ALPHA)),
        ("n,α [µm⁻¹]", (N, 1e-4 * ALPHA)),
        ("n,n_err,k,k_err", (N, N / 100, K, K / 100)),
        ("alpha (1/cm),n,k,R", (0 * ALPHA, N, K, K)),
        ("n,k,Attenuation (1/cm)", (N, K, ALPHA)),
        ("eps2,eps1", EPS[::-1]),
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_any_pair_of_quantities_is_read(tmp_path, names, columns, separator):
    content = table(f"% wl (um),{names}".replace(",", separator), WAVELENGTH, *columns, separator=separator)
    assert_has_the_rows(read_optical_data(written(tmp_path, content)))


@pytest.mark.parametrize(
    "rows",
    [
        ["900;1,5", "1.200;1,450", "1.550;1,4"],
        ["900,1.5", '"1,200",1.450', '"1,550.0",1.4'],
        ["900\t1,500", "1 200\t1,450", "1\u202f550\t1,400"],
        ["900;1.5", "1'200;1.45", "1’550;1.4"],
        ["900 1.500", "1,200 1.450", "1,550 1.400"],
    ],
)
def test_thousands_separators_are_told_from_decimal_marks(tmp_path, rows):
    data = read_optical_data(written(tmp_path, "\n".join(rows)), "nm")
    np.testing.assert_allclose(1239.841984 / data.energy, [1550, 1200, 900])
    np.testing.assert_allclose(data.permittivity**0.5, [1.4, 1.45, 1.5])


def test_a_length_that_is_no_wavelength_is_not_the_abscissa(tmp_path):
    content = table("Depth (nm),Energy (eV),n,k,Δn", 500 * N, ENERGY, N, K, N / 100)
    assert_has_the_rows(read_optical_data(written(tmp_path, content)))


def test_a_remark_among_the_rows_does_not_change_the_columns(tmp_path):
    lines = table("wl (um),e1,e2", WAVELENGTH, *EPS).splitlines()
    content = "\n".join([*lines[:3], "second detector", "% 0.6,9,9", *lines[3:]])
    assert_has_the_rows(read_optical_data(written(tmp_path, content)))


def test_the_key_columns_settles_what_a_header_leaves_open(tmp_path):
    file = written(tmp_path, table("x,a,b,c", ENERGY, N, N, -K))
    with pytest.raises(fr.InputError, match="isn't understood; name the columns"):
        read_optical_data(file)
    data = read_optical_data(file, columns=["energy eV", "ignore", "n", "-k"])
    assert_has_the_rows(data)
    assert data.reading == "4 rows of energy (eV), n, -k, without 'ignore'"


def test_noise_below_zero_is_no_loss(tmp_path):
    data = read_optical_data(written(tmp_path, CSV.replace("1.375,0.0", "1.375,-0.002")))
    assert_has_the_rows(data)
    assert "1 slightly negative k" in data.reading


@pytest.mark.parametrize(
    "content, message",
    [
        (CSV.replace(" (um)", ""), "no unit; add wavelength_unit"),
        (CSV.replace("wavelength (um)", "energy"), "'energy' isn't understood.*columns ="),
        (CSV.replace("wavelength (um)", "omega (THz)"), "isn't understood"),
        (CSV.replace(",k", ",loss"), "'loss' isn't understood.*columns ="),
        *(
            (CSV.replace(",k", f",{name}"), "isn't understood")
            for name in ["Loss (1/cm)", "cm-1", "Penetration depth (nm)", "tan delta", "tan δ"]
        ),
        (CSV.replace(",k", ",k*1000"), "isn't understood"),
        (CSV.replace(",k", ",k (1/cm)"), "isn't understood"),
        (CSV.replace(",k", ",alpha"), "isn't understood"),
        (CSV.replace(",k", ",eps2"), "isn't understood"),
        (CSV.replace(",k", ""), "'column 3' isn't understood"),
        (CSV.replace("n,k", "n^2,k"), "isn't understood"),
        (CSV.replace("n,k", "real,imag"), "isn't understood"),
        (CSV.replace("n,k", "n_o,n_e"), "'n_o' and 'n_e'|isn't understood"),
        (CSV.replace("wavelength (um),n,k", "permittivity against microns"), "columns ="),
        (CSV.replace("wavelength (um),n,k", "film\neV\nNK").replace(",", " "), "columns ="),
        (CSV.replace("wavelength (um),n,k", "film\nE1E2 in microns").replace(",", " "), "columns ="),
        (CSV + CSV.replace("1.4,", "1.41,"), "two blocks of n"),
        (CSV.replace("1.45", "n/a"), "line 3 has an empty or non-numeric cell"),
        (CSV.replace(",0.05", ",-0.05"), r"k is negative.*exp\(-iωt\)"),
        (table("wl (um),n,k", WAVELENGTH, N, -1e-4 * K), 'call that column "-k"'),
        (CSV.replace(",0.05", ""), "line 3 has 2 columns"),
        (CSV.replace("0.4,1.5", "0.4,#DIV/0!"), "line 2 has an empty or non-numeric cell for n"),
        ("wl (nm);n\n400;1,5\n900;1,4\n1,55;1,4", "jumps from 1.55 to 400"),
        ("", "at least three rows"),
        (SILICA.replace("formula 1", "formula 10"), "'formula 10' aren't supported"),
        ("DATA: !!python/object/apply:os.getcwd []", "isn't a refractiveindex.info file"),
    ],
    ids=lambda value: value[:25],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(fr.InputError, match=message):
        read_optical_data(written(tmp_path, content))


@pytest.mark.parametrize(
    "number, coefficients, squared_index",
    [
        (1, "1 2 0.5 -0.1 10", 2 + 8 / 3.75 + 0.4 / 96),
        (2, "0 0.2 -12 3", 1 + 0.8 / 16 + 3),
        (3, "2 0.01 2 0.08 -2", 2.06),
        (4, "5 0.3 1 0.5 2 0 0 0 1 -0.01 2", 5 + 0.6 / 3.75 - 0.04),
        (4, "5 0.3 0 0.08 1", 5 + 0.3 / 3.92),
        (5, "1.5 0.04 -2", 1.51**2),
        (6, "0 0.05 200", (1 + 0.05 / 199.75) ** 2),
        (7, "3 0.1 0.01 -0.001 1e-4 1e-5", (3 + 0.1 / 3.972 + 0.01 / 3.972**2 - 0.004 + 0.0016 + 0.00064) ** 2),
        (8, "0.3 0.1 0.04 -0.001", 3 / (1 - (0.3 + 0.4 / 3.96 - 0.004)) - 2),
        (9, "2 0.02 0.03 0.01 1.5 0.75", 2 + 0.02 / 3.97 + 0.005),
    ],
)
def test_each_formula_of_the_database_at_two_micrometres(tmp_path, number, coefficients, squared_index):
    content = f"DATA:\n  - type: formula {number}\n    wavelength_range: 0.9 2\n    coefficients: {coefficients}\n"
    assert read_optical_data(written(tmp_path, content)).permittivity[0] == pytest.approx(squared_index, rel=1e-12)
    with_loss = content + "  - type: tabulated k\n    data: |\n        0.9 1e-8\n        2 3e-8\n"
    index = read_optical_data(written(tmp_path, with_loss)).permittivity[0] ** 0.5
    assert (index.real, index.imag) == pytest.approx((squared_index**0.5, 3e-8), rel=1e-9)
