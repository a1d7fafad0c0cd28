"""The pattern that is drawn is that of a real frequency, and knows no centre."""

import cases
import numpy as np
import pytest
from running import script

import fenics_resonances as fr


def drawn(mode, tmp_path):
    """By degree."""
    return mode.plot_far_field(tmp_path / "pattern.png").axes[0].lines[0].get_ydata()


def test_a_pipe_in_a_wall_radiates_from_its_mouth(tmp_path):
    """Its mouth is so small that the mode's own far field, measured from there, hardly depends on Im k."""
    pipe = fr.Cylinder(center=(0, 0, -0.5), radius=0.1, height=1, material="background")
    wall = fr.Layer(bounds=(-np.inf, 0), material="hard")
    problem = fr.Problem(physics="acoustic", shapes=[pipe], layers=[wall], window=cases.window(6.5, 8, 0.4))
    spectrum = fr.solve(problem, tolerance=1e-3)
    (mode,) = spectrum.resonances
    angles = np.radians(np.arange(1, 91))
    directions = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    shift = np.exp(-1j * mode.frequency * directions @ spectrum.settings["center"])
    from_mouth = abs(shift * mode.far_field(directions)) ** 2
    assert drawn(mode, tmp_path)[1:91] == pytest.approx(from_mouth / from_mouth.max(), abs=2e-3)


def test_a_speck_that_moves_the_centre_leaves_a_monopole_round(tmp_path):
    speck = fr.Disk(center=(3, 0), radius=0.1, material=fr.Material(index=1.001))
    shapes = [fr.Disk(radius=1, material=fr.Material(index=3)), speck]
    (mode,) = fr.solve(fr.Problem(physics="TM", shapes=shapes), cases.window(0.2, 0.4, 0.2), tolerance=1e-3).resonances
    assert drawn(mode, tmp_path) == pytest.approx(1, abs=1e-3)


def test_a_mode_that_is_shut_in_has_no_pattern(tmp_path):
    shapes = [fr.Disk(radius=1.2, material="hard"), fr.Disk(radius=1, material="background")]
    spectrum = fr.solve(fr.Problem(physics="acoustic", shapes=shapes), cases.window(1.7, 2, 0.1), tolerance=1e-3)
    with pytest.raises(fr.InputError, match="shut in by walls"):
        drawn(spectrum.resonances[0], tmp_path)


def test_an_obstacle_has_the_lobes_of_its_order_on_two_ranks(tmp_path):
    source = """
        mode = fr.solve(cases.obstacle("hard"), cases.window(1.3, 1.6, 0.9), tolerance=1e-4).resonances[0]
        lobes = abs(mode.far_field(np.radians(np.arange(361)))) ** 2
        if figure := mode.plot_far_field(sys.argv[1]):
            np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), lobes / lobes.max(), atol=1e-2)
    """
    script(source, tmp_path / "pattern.png", ranks=2)
