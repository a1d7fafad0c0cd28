from types import SimpleNamespace

import cases
import numpy as np
import pytest
from cases import paired_errors, window
from scipy.optimize import newton
from scipy.special import h1vp, hankel1, jv, jvp

import fenics_resonances as fr
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import roots_in
from fenics_resonances.problem.materials import metal_model


def test_the_slab_has_its_closed_form():
    assert paired_errors(fr.exact.frequencies(cases.slab("TE")), cases.slab_resonances(7)).max() < 1e-13
    even = fr.exact.resonances(cases.slab())[1]
    x = np.linspace(-1, 1, 5)
    np.testing.assert_allclose(even.fields(x)[:, 0] ** 2, np.cos(2 * even.frequency * x) ** 2 / 4, atol=1e-10)


@pytest.mark.parametrize("physics, g", [("TM", 2), ("TE", 0.5)])
def test_the_disks_roots_satisfy_the_papers_relation(physics, g):
    found = fr.exact.resonances(cases.disk(physics))
    assert {(resonance.order > 0, resonance.multiplicity) for resonance in found} == {(False, 1), (True, 2)}
    for m, w in ((resonance.order, resonance.frequency) for resonance in found):
        assert abs(jv(m, 2 * w) * h1vp(m, w) - g * jvp(m, 2 * w) * hankel1(m, w)) < 1e-12


def test_the_balls_radial_modes_are_the_slabs_odd_ones():
    radial = [r.frequency for r in fr.exact.resonances(cases.ball(), window(0.5, 6, 1)) if r.order == 0]
    assert paired_errors(radial, cases.slab_resonances(7)[::2]).max() < 1e-13


def test_an_interface_between_equal_shells_changes_nothing():
    split = cases.disk("TE").replace(shapes=[fr.Disk(radius=r, material=cases.GLASS) for r in (1, 0.6, 0.3)])
    assert paired_errors(fr.exact.frequencies(split), fr.exact.frequencies(cases.disk("TE"))).max() < 1e-12


def test_the_fit_recovers_a_combination_of_a_degenerate_pair():
    pair, points = fr.exact.resonances(cases.disk())[0], np.random.default_rng(0).normal(size=(20, 2))
    np.testing.assert_allclose(pair.fit(points, pair.fields(points) @ [2, -1j]), [2, -1j])


def test_close_roots_and_roots_near_the_edge_are_all_found():
    roots = [1 - 1e-9j, 2 - 0.5j, 2.0001 - 0.5j, 2.999 - 0.9j]
    found = roots_in(
        lambda z: np.exp(9j * z) * np.prod([z - root for root in roots], axis=0), FrequencyBox(0.5, 3, -1, 0)
    )
    assert paired_errors(found, roots).max() < 1e-10


def test_what_does_not_separate_or_has_endless_roots_is_refused():
    with pytest.raises(fr.InputError, match="concentric"):
        fr.exact.resonances(cases.dimer())
    with pytest.raises(fr.InputError, match="critical point"):
        fr.exact.resonances(cases.coated_disk(), window(2, 3.5, 1, unit="eV"))


def test_a_square_that_is_left_out_takes_only_its_own_root():
    known = cases.slab_resonances(7)
    square = SimpleNamespace(frequency=known[2], half_side=0.1)
    found = fr.exact.frequencies(cases.slab(), left_out=[square])
    np.testing.assert_allclose(found, np.delete(known, 2), rtol=1e-12)


def test_a_least_q_keeps_the_roots_above_it():
    # Root m of this slab has Q = πm/(2 ln 3) = 1.43m.
    found = fr.exact.frequencies(cases.slab(), fr.Window(real=(0.5, 6), min_q=5))
    np.testing.assert_allclose(found, cases.slab_resonances(7)[3:], rtol=1e-12)


def test_a_zero_of_the_permittivity_is_critical_for_te_but_not_for_tm():
    model = fr.DrudeLorentz(plasma=2, oscillators=[fr.Oscillator(damping=0.1)])
    metal = fr.Material(drude_lorentz=model)
    fr.exact.resonances(cases.slab("TM", metal), window(1.9, 2.1, 0.2))
    # ω = √(ω_p² - γ²/4) - iγ/2
    with pytest.raises(fr.InputError, match=r"critical point of shapes\[0\].material at 1.9994-0.05i;"):
        fr.exact.resonances(cases.slab("TE", metal), window(1.9, 2.1, 0.2))


def test_a_window_that_is_left_out_whole_has_no_resonances():
    everything = SimpleNamespace(frequency=2, half_side=100)
    assert fr.exact.resonances(cases.slab(), left_out=[everything]) == []
    assert len(fr.exact.frequencies(cases.disk(), left_out=[everything])) == 0


def gold_core_in_a_ball():
    shell = fr.Ball(radius=100, material=fr.Material(index=3.5))
    core = fr.Ball(radius=30, material=fr.Material(metal="Au"))
    return fr.Problem(
        physics="maxwell",
        shapes=[shell, core],
        background=fr.Material(index=1.33),
        length_unit="nm",
        window=fr.Window(wavelength=(600, 1000), min_q=2),
    )


def test_plasmons_that_accumulate_inside_the_window_are_refused_until_they_are_left_out():
    problem = gold_core_in_a_ball()
    with pytest.raises(fr.InputError, match=r"critical point of shapes\[1\].material"):
        fr.exact.resonances(problem)

    gold = metal_model("Au")
    limit = newton(lambda energy: gold.permittivity(energy) + 3.5**2, 1.8 - 0.05j)
    found = fr.exact.resonances(problem, left_out=[SimpleNamespace(frequency=limit, half_side=0.05)])
    plasmons = [each for each in found if each.family == "electric" and each.order > 1]
    highest = max(plasmons, key=lambda each: each.order)
    assert 0.05 < abs(highest.frequency - limit) < 0.1
