"""Files of refractiveindex.info whose numbers refer to air."""

import numpy as np
import pytest
from optical_files import SILICA, written

import fenics_resonances as fr
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.dispersion.choice import fit_optical_data
from fenics_resonances.optical_data.reading import read_optical_data

# The helium-neon line in µm, in vacuum and in air.
IN_VACUUM, IN_AIR = 0.632991, 0.632816
AIR = IN_VACUUM / IN_AIR
EV_MICROMETRES = 1.239841984
TABLE = "DATA:\n  - type: tabulated n\n    data: |\n" + "".join(f"        {w} 1.5\n" for w in (0.5, IN_AIR, 0.8))


@pytest.mark.parametrize(
    "flags, wavelength, index",
    [
        ("SPECS: {n_is_absolute: false, wavelength_is_vacuum: false}", IN_VACUUM, 1.5 * AIR),
        ("SPECS: {n_absolute: true, wavelength_vacuum: false}", IN_VACUUM, 1.5),
        ("PROPERTIES: {n_absolute: false, wavelength_vacuum: true}", IN_AIR, 1.5 * AIR),
        ("CONDITIONS: {n_is_absolute: true, wavelength_is_vacuum: true}", IN_AIR, 1.5),
    ],
)
def test_the_flags_are_followed(tmp_path, flags, wavelength, index):
    data = read_optical_data(written(tmp_path, TABLE + flags))
    assert EV_MICROMETRES / data.energy[1] == pytest.approx(wavelength, rel=1e-5)
    assert np.sqrt(data.permittivity[1]) == pytest.approx(index, rel=1e-5)
    assert "3e-4" not in data.reading


def test_the_model_of_a_sellmeier_formula_is_converted_too(tmp_path):
    data = read_optical_data(written(tmp_path, SILICA + "SPECS: {n_is_absolute: false, wavelength_is_vacuum: false}"))
    model = fit_optical_data("silica", data, FrequencyBox(1.8, 2.4, -0.1, 0)).model
    index = np.sqrt(model.permittivity(EV_MICROMETRES / (0.58756 * AIR)))
    assert index == pytest.approx(1.45846 * AIR, rel=1e-5)


def test_without_flags_the_reading_states_the_doubt(tmp_path):
    data = read_optical_data(written(tmp_path, SILICA + "CONDITIONS: {temperature: 293}"))
    assert "n and λ taken to refer to vacuum (3e-4" in data.reading and data.model


def test_a_flag_that_is_no_truth_value_is_refused(tmp_path):
    with pytest.raises(fr.InputError, match="n_is_absolute must be true or false"):
        read_optical_data(written(tmp_path, TABLE + "SPECS: {n_is_absolute: air}"))
