"""The driven problem and its modal expansion."""

import cases
import mie
import numpy as np
import pytest
from cases import HBAR_C, solved
from running import script
from scipy.special import h1vp, hankel1, jv, jvp, spherical_jn, spherical_yn

import fenics_resonances as fr
from fenics_resonances.problem.materials import metal_model

LIGHT = fr.PlaneWave(direction=(3, 4))


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_the_disks_cross_sections_match_the_mie_series(physics):
    response = solved(cases.disk, physics, tolerance=1e-9).response(LIGHT, [0.5, 1.76, 3])
    expected = np.array([mie.cross_sections(physics, k, [1], [4, 1]) for k in response.frequencies])
    np.testing.assert_allclose(np.column_stack([response.extinction, response.scattering]), expected, rtol=1e-6)
    assert not response.absorption.any()


@pytest.mark.parametrize(
    "physics, settings, accuracy",
    [
        ("TM", {"tolerance": 1e-8}, 1e-6),
        ("TE", {"tolerance": 1e-8}, 1e-6),
        ("TE", {"truncation": "pml", "tolerance": 1e-5}, 1e-4),
    ],
)
def test_the_coated_disk_matches_the_mie_series_and_the_optical_theorem(physics, settings, accuracy):
    response = solved(cases.coated_disk, physics, **settings).response(LIGHT, [1.0, 1.28, 2.1])
    layers = [
        (e / HBAR_C, [0.8 * HBAR_C, HBAR_C], [2, metal_model("Au").permittivity(e), 1]) for e in response.frequencies
    ]
    extinction, scattering = np.array([mie.cross_sections(physics, *each) for each in layers]).T
    found = [response.extinction, response.scattering, response.absorption]
    np.testing.assert_allclose(found, [extinction, scattering, extinction - scattering], rtol=accuracy)
    np.testing.assert_allclose(response.scattering + response.absorption, response.extinction, rtol=accuracy)


def test_the_slab_transmits_as_airy_says():
    k = np.array([1, 2.3])
    response = solved(cases.slab, "TE", tolerance=1e-10).response(fr.PlaneWave(direction=-1), k)
    transmission = np.exp(-2j * k) / (np.cos(4 * k) - 1.25j * np.sin(4 * k))
    np.testing.assert_allclose([response.extinction, response.scattering], [2 * (1 - transmission.real)] * 2, rtol=1e-8)


@pytest.mark.parametrize("make", [cases.ball, cases.ball_in_3d])
def test_the_ball_scatters_as_its_partial_waves_say(make):
    k, orders = 1.4, np.arange(12)
    inner, inner_slope = (spherical_jn(orders, 2 * k, slope) for slope in (False, True))
    j, y = (f(orders, k, True) * inner - 2 * f(orders, k) * inner_slope for f in (spherical_jn, spherical_yn))
    expected = 4 * np.pi / k**2 * ((2 * orders + 1) * j**2 / (j**2 + y**2)).sum()
    response = solved(make).response(fr.PlaneWave(direction=(1, 2, 0)), [k])
    assert [*response.extinction, *response.scattering] == pytest.approx([expected] * 2, rel=1e-3)


def test_the_ldos_at_the_centre_of_the_disk_has_its_closed_form():
    k = np.array([0.8, 2.0, 2.7])
    top, bottom = (
        2 * slope(0, 2 * k) * hankel1(0, k) - f(0, 2 * k) * h1vp(0, k) for f, slope in ((hankel1, h1vp), (jv, jvp))
    )
    response = solved(cases.disk, "TM", tolerance=1e-9).response(fr.PointSource(position=(0.2, 0)), k)
    np.testing.assert_allclose(response.ldos, 1 - (top / bottom).real, rtol=1e-5)


@pytest.mark.parametrize(
    "make, settings, source, ends",
    [
        (cases.disk, {"tolerance": 1e-9}, LIGHT, (0.9, 2.6)),
        (cases.disk, {"tolerance": 1e-9}, fr.PointSource(position=(0.9, 0.2)), (0.9, 2.6)),
        (cases.coated_disk, {"tolerance": 1e-8}, LIGHT, (1.15, 2.05)),
    ],
)
def test_the_expansion_matches_direct_solves_and_knows_its_error(make, settings, source, ends):
    spectrum, grid = solved(make, "TE", **settings), np.linspace(*ends, 301)
    expansion, direct = spectrum.expansion(source, grid), spectrum.response(source, grid[::15])
    keys = ["extinction", "scattering"] if source is LIGHT else ["ldos"]
    error = max(abs(getattr(expansion, key)[::15] / getattr(direct, key) - 1).max() for key in keys)
    assert error < min(1e-3, 10 * expansion.error + 1e-7) and expansion.direct_solves < 25


@pytest.mark.parametrize("source, key", [(LIGHT, "extinction"), (fr.PointSource(position=(1.0, 0.1)), "ldos")])
def test_the_shares_take_a_sharp_line_out_of_the_direct_response(source, key):
    spectrum = fr.solve(cases.disk(material=fr.Material(index=3)), cases.window(2.7, 3.1, 0.01), tolerance=1e-8)
    line = spectrum.resonances[0].frequency
    grid = line.real + line.imag * np.linspace(3, -3, 9)
    direct = getattr(spectrum.response(source, grid), key)
    rest = direct - spectrum.expansion(source, grid).shares.sum(axis=0)
    straight = np.polyval(np.polyfit(grid, rest, 1), grid)
    assert abs(rest - straight).max() < 2e-3 * np.ptp(direct)


def test_a_sharp_line_is_its_modes_share_and_the_purcell_factor_is_its_height():
    spectrum = fr.solve(cases.disk(material=fr.Material(index=3)), cases.window(2.7, 3.1, 0.01), tolerance=1e-8)
    point, peak = (1.0, 0.1), spectrum.resonances[0].frequency.real
    expansion = spectrum.expansion(fr.PointSource(position=point), [2.8, peak, 3])
    purcell = sum(mode.purcell_factor(point) for mode in spectrum.resonances)
    assert expansion.shares[:, 1].sum() == pytest.approx(purcell, rel=1e-4)
    assert spectrum.response(fr.PointSource(position=point), [peak]).ldos[0] == pytest.approx(purcell, rel=1e-2)


def test_an_expansion_that_lacks_a_mode_says_so():
    spectrum = fr.solve(cases.disk(material=fr.Material(index=3)), cases.window(2.7, 3.1, 0.01), tolerance=1e-4)
    with pytest.warns(fr.ShortfallWarning, match="expansion is off"):
        assert spectrum.sorted(1e-15).expansion(fr.PointSource(position=(1, 0)), np.linspace(2.8, 3, 9)).error > 1e-3


@pytest.mark.parametrize(
    "source, frequency, message",
    [
        (LIGHT, 2.5, "in the window, 1 to 2.2"),
        (fr.PlaneWave(direction=(0, 0)), 2, "direction"),
        (fr.PointSource(position=(900, 0)), 2, "outside the mesh"),
        (fr.PointSource(position=(180, 0)), 2, "infinite power"),
    ],
)
def test_a_source_that_cannot_be_served_is_refused(source, frequency, message):
    with pytest.raises(fr.InputError, match=message):
        solved(cases.coated_disk, "TE", tolerance=1e-8).response(source, [frequency])


def test_two_ranks_give_what_one_gives(tmp_path):
    source = """
        def measure(comm):
            inclusion = fr.Disk(center=(70, 20), radius=40, material=cases.GLASS)
            problem = cases.coated_disk().replace(shapes=[*cases.coated_disk().shapes, inclusion])
            spectrum = fr.solve(problem, cases.window(1.1, 1.5, 0.1, unit="eV"), comm=comm, tolerance=1e-8)
            mode, points, grid = spectrum.resonances[0], [(10, 20), (-180, 5), (900, 0)], np.linspace(1.2, 1.4, 7)
            response, emitter = spectrum.response(fr.PlaneWave(), grid[:2]), fr.PointSource(position=points[0])
            out = sys.argv[1] if comm.size > 1 else None
            swept = fr.sweep(cases.slab(), "shapes[0].bounds[0]", [-1, -1.01], comm=comm, out=out)
            return [
                mode.mode_volume(points), mode.purcell_factor(points), mode.far_field([0, 1]) ** 2,
                mode.companion_field(points) ** 2, mode.projected_field(points) ** 2, response.scattering,
                response.absorption, spectrum.derivatives("background"),
                spectrum.expansion(emitter, grid).ldos, swept.frequencies,
            ]

        for shared, alone in zip(measure(MPI.COMM_WORLD), measure(MPI.COMM_SELF)):
            np.testing.assert_allclose(shared, alone, rtol=1e-4)
    """
    script(source, tmp_path, ranks=2)
