import cases
import numpy as np
import pytest
from cases import paired_errors, window
from running import script

import fenics_resonances as fr


@pytest.mark.parametrize("physics", ["TM", "TE"])
@pytest.mark.parametrize("radius", [1, 3])
def test_the_integral_equation_matches_the_closed_form(physics, radius):
    result = fr.solve_integral_equation(cases.slab(physics), degree=10, mesh_size=0.25, radius=radius)
    assert paired_errors(result.frequencies, cases.slab_resonances(7)).max() < 1e-10
    exact = fr.exact.resonances(cases.slab(physics))[2]
    np.testing.assert_allclose(
        exact.fields(result.points) @ exact.fit(result.points, result.fields[:, 2]), result.fields[:, 2], atol=1e-8
    )


def test_the_integral_equation_takes_graded_and_dispersive_layers():
    shapes = [
        fr.Interval(bounds=(0, 30), material="gold"),
        fr.Interval(bounds=(30, 500), material=fr.Material(index="2 + x/900")),
    ]
    problem = fr.Problem(physics="TE", shapes=shapes, length_unit="nm", window=window(1, 2.2, 0.14, unit="eV"))
    expected = cases.frequencies(fr.solve(problem, tolerance=1e-9))
    assert paired_errors(fr.solve_integral_equation(problem).frequencies, expected).max() < 1e-8


def test_the_integral_equation_is_for_1d():
    with pytest.raises(fr.InputError, match="1D only"):
        fr.solve_integral_equation(cases.disk())


def test_the_dtn_pseudospectrum_is_that_of_the_textbook_matrices():
    result = fr.pseudospectrum(cases.slab(), points=(4, 3), degree=1, mesh_size=0.25, radius=1)
    ends, neighbours = np.diag([1, *[0] * 7, 1]), np.eye(9, k=1) + np.eye(9, k=-1)
    stiffness, mass = ((2 * np.eye(9) - ends - neighbours) / 0.25, (4 * np.eye(9) - 2 * ends + neighbours) * 0.25 / 6)
    for z, value in zip(result.frequencies.ravel(), result.values.ravel()):
        assert value == pytest.approx(np.linalg.svd(stiffness - 4 * z**2 * mass - 1j * z * ends)[1][-1], rel=1e-3)


@pytest.mark.parametrize(
    "make, formulation", [(cases.slab, "pml"), (cases.slab, "lippmann-schwinger"), (cases.disk, "dtn")]
)
def test_a_pseudospectrum_dips_at_a_resonance(make, formulation):
    z = fr.exact.frequencies(make())[0]
    around = fr.Window(real=(z.real - 0.2, z.real + 0.2), imag=(z.imag - 0.1, z.imag + 0.1))
    values = fr.pseudospectrum(make(), around, formulation=formulation, points=(3, 3)).values
    assert values[1, 1] < 1e-4 * np.sort(values.ravel())[1]


def test_two_ranks_give_the_same(tmp_path):
    source = """
        found = fr.solve_integral_equation(cases.slab()).frequencies
        assert cases.paired_errors(found, cases.slab_resonances(7)).max() < 1e-8
        for formulation in ("dtn", "lippmann-schwinger"):
            shared = fr.pseudospectrum(cases.slab(), formulation=formulation, points=(3, 3)).values
            alone = fr.pseudospectrum(cases.slab(), formulation=formulation, points=(3, 3), comm=MPI.COMM_SELF)
            assert np.allclose(shared, alone.values, rtol=1e-2)
    """
    script(source, ranks=2)
