import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import EXAMPLES

import fenics_resonances as fr
from fenics_resonances.problem.formula import parse_formula

DISK = (EXAMPLES / "disk.toml").read_text()
SHELL = (EXAMPLES / "nanoshell.toml").read_text().replace('"nm"', '"µm"')


def read(tmp_path, content):
    (tmp_path / "problem.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return fr.read_problem(tmp_path / "problem.toml")


def test_a_file_gives_the_same_models_as_python(tmp_path):
    expected = fr.Problem(
        physics="TM",
        window=fr.Window(real=(0.5, 8), imag=(-1, 0)),
        materials={"glass": fr.Material(index=2)},
        shapes=[fr.Disk(center=(0.2, 0), radius=1, material="glass")],
        solver=fr.Settings(tolerance=1e-7),
    )
    assert read(tmp_path, DISK) == expected == fr.Problem.model_validate_json(expected.model_dump_json())
    with pytest.raises(ValueError, match="frozen"):
        expected.physics = "TE"


@pytest.mark.parametrize(
    "content",
    [
        SHELL.encode("utf-8-sig"),
        SHELL.encode("utf-16"),
        SHELL.encode("utf-16-be"),
        SHELL.encode("cp1252"),
        SHELL.replace("\n", "\r\n"),
        SHELL.replace("\n", "\r"),
        SHELL.replace("µm", "μm"),
        SHELL.replace("µm", "UM").replace('physics = "TE"', 'Physics = "te"').replace('type = "disk"', 'TYPE = "Disk"'),
    ],
    ids=range(8),
)
def test_however_a_file_is_saved_it_is_the_same_problem(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, SHELL.replace("µm", "um"))


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("radius = 1.0", "radius = 1,5", r"not valid TOML.*line \d+"),
        ("radius = 1.0", "radius = true", r"shapes\[0\].radius: must be a number"),
        ("radius = 1.0", "", r"shapes\[0\].radius: missing"),
        ('"disk" ', '"disc" ', r"shapes\[0\]: unknown type 'disc'; did you mean 'disk'"),
        ("index = 2.0", "index = 2\npermittivity = 4", "materials.glass: give exactly one"),
        ("index = 2.0", "sound_speed = 2", "sound_speed is for acoustics"),
        ("index = 2.0", 'index = "2 - sine(r)"', "materials.glass.index: unknown name 'sine'; did you mean 'sin"),
        ("index = 2.0", 'index = "1,5"', "decimal point"),
        ('physics = "TM"', 'physics = "TM"\nlength_unit = "nm"', "window.unit: missing"),
        ('physics = "TM"', 'physics = "TM"\nlength_unit = "Mm"', "'Mm' isn't supported"),
        ('physics = "TM"', 'physics = "TM"\nbackground = "gold"', "background: must be lossless"),
        ("tolerance = 1e-7", "tolerance = 0", "solver.tolerance"),
        ("tolerance = 1e-7", 'cell_type = "tetrahedron"', "solver.cell_type: in 2D"),
        ("tolerance = 1e-7", "x = " + "[" * 5000, "nested too deeply"),
        ("tolerance = 1e-7", "#" * 2_000_001, "larger than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_key(tmp_path, old, new, message):
    assert old in DISK
    with pytest.raises(fr.InputError, match=message):
        read(tmp_path, DISK.replace(old, new, 1))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "x.real",
        "[1][0]",
        "lambda: 1",
        "sin",
        "sin(x, y)",
        "'a'",
        "1" + "+1" * 60,
        "9**9**9**9",
        "1/0",
        "x" * 1001,
    ],
    ids=lambda text: text[:20],
)
def test_a_formula_can_only_do_arithmetic(text):
    with pytest.raises(ValueError, match="index"):
        fr.Material(index=text)


@given(st.floats(-3, 3), st.floats(0, 2))
def test_a_formula_has_the_usual_precedence(x, r):
    value = parse_formula("-x^2 + 2*Exp(-r**2/2) + sqrt(-4) * pi")[0]({"x": np.array(x), "r": np.array(r)})
    assert value == pytest.approx(-(x**2) + 2 * np.exp(-(r**2) / 2) + 2j * np.pi)


def test_the_metals_are_known_by_name_and_symbol():
    from fenics_resonances.problem.materials import METALS, metal_model

    assert fr.Material(metal="Gold") == fr.Material(metal="au")
    assert len({metal_model(symbol) for symbol in METALS.values()}) == 11
    # The last row of refractiveindex.info's table of Rakić's model of gold: 6.1992 µm.
    assert np.sqrt(metal_model("Au").permittivity(0.2)) == pytest.approx(5.0974 + 38.118j, rel=1e-4)
