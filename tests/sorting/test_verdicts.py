from dataclasses import replace

import cases
import numpy as np
import pytest
from cases import frequencies, solve_roughly, window
from scipy.stats import spearmanr

import fenics_resonances as fr

POOR = {
    "dtn": {"degree": 3, "mesh_size": 0.45, "radius": 3},
    "pml": {
        "degree": 4,
        "mesh_size": 0.5,
        "radius": 2.5,
        "pml_ramp_radius": 3.2,
        "pml_outer_radius": 3.7,
        "pml_strength": 2,
    },
}


@pytest.mark.parametrize("truncation", POOR)
def test_on_a_poor_discretisation_far_modes_are_rejected_and_near_ones_accepted(truncation):
    left, right = {"dtn": (3, 7.2), "pml": (3, 6)}[truncation]
    spectrum = solve_roughly(
        cases.disk(), window(left, right, 1.5), truncation=truncation, tolerance=1e-3, **POOR[truncation]
    )
    exact = fr.exact.frequencies(cases.disk(), window(0.3, right + 1, 2))
    errors = abs(frequencies(spectrum.modes)[:, None] / exact - 1).min(axis=1)
    status = np.array([mode.status for mode in spectrum.modes])
    assert (errors > 2e-2).sum() > 20 and (errors < 1e-3).sum() > 5
    assert (status[errors > 2e-2] != "resonance").all()
    assert (status[errors < 1e-3] == "resonance").all()
    assert ("pml" in status) == (truncation == "pml") and not spectrum.converged


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_the_interpolated_kernel_gives_the_residual_of_the_true_one(physics):
    spectrum = solve_roughly(cases.disk(physics), window(1, 2, 0.5), degree=2, mesh_size=0.4, radius=2)
    solution = spectrum._solution
    points = solution.scatterer.exterior.air_points.points(solution.space, replace(solution.truncation, radius=2.0)) + (
        0.2,
        0,
    )
    assert spectrum.modes
    for mode in spectrum.modes:
        u = mode.evaluate(points)
        residual = abs(u - mode.projected_field(points))[abs(u) > 0.1 * abs(u).max()].max()
        assert mode.indicator == pytest.approx(residual / abs(u).max(), rel=0.02)


def test_only_the_papers_indicator_depends_on_the_length_unit():
    def first_mode(scale):
        problem = fr.Problem(physics="TM", shapes=[fr.Interval(bounds=(-scale, scale), material=cases.GLASS)])
        return solve_roughly(problem, window(0.5 / scale, 1 / scale, 1 / scale), degree=2, mesh_size=scale / 4).modes[0]

    small, large = first_mode(1), first_mode(100)
    assert large.indicator == pytest.approx(small.indicator, rel=1e-4)
    assert large.paper_indicator == pytest.approx(small.paper_indicator / 10, rel=1e-4)


@pytest.mark.parametrize(
    "problem, settings",
    [
        (cases.slab().replace(window=window(0.5, 8, 1.6)), {"mesh_size": 0.25, "radius": 3}),
        (cases.disk().replace(window=window(1, 4.5, 1.5)), {"mesh_size": 0.7, "radius": 2}),
    ],
)
def test_the_sampled_indicator_ranks_modes_as_the_l2_one_does(problem, settings):
    spectrum = solve_roughly(problem, degree=2, **settings)
    full = spectrum.l2_indicators()
    assert len(full) > 12
    for sampled in ("indicator", "paper_indicator"):
        assert spearmanr([getattr(mode, sampled) for mode in spectrum.modes], [each.value for each in full])[0] > 0.85


def test_the_l2_indicator_and_its_bounds_match_the_trapezoidal_rule():
    spectrum = solve_roughly(cases.slab(), window(3, 4.2, 1), degree=2, mesh_size=0.25, radius=2)
    x = np.linspace(-2, 2, 2001)
    inside = abs(x) <= 1 + 1e-9
    assert len(spectrum.modes) == 2
    for mode, found in zip(spectrum.modes, spectrum.l2_indicators()):
        u, omega = mode.evaluate(x), mode.frequency
        kernel = 0.5j * omega * (2**2 - 1) * np.exp(1j * omega * abs(x[:, None] - x[inside]))
        residual = abs(u - np.trapezoid(kernel * u[inside], x[inside])) / np.sqrt(np.trapezoid(abs(u) ** 2, x))
        assert found.value == pytest.approx(np.sqrt(np.trapezoid(residual**2, x)), rel=0.01)
        # The bounds come from the quadrature points, which miss the very peaks.
        assert (found.upper, found.upper_in_air) == pytest.approx(
            (2 * residual.max(), 2 * residual[~inside].max()), rel=0.2
        )


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_the_l2_indicator_converges_in_2d(physics):
    spectra = [
        solve_roughly(cases.disk(physics), window(1, 1.3, 0.4), degree=2, mesh_size=h, radius=1.5) for h in (0.5, 0.25)
    ]
    coarse, fine = (spectrum.l2_indicators(spectrum.modes[:1])[0].value for spectrum in spectra)
    assert fine < coarse / 5 and fine < 1e-3
