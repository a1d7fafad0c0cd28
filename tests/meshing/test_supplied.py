import cases
import gmsh
import pytest
from cases import DIMER_RESONANCES, DIMER_WINDOW, assert_keeps_promise, frequencies, paired_errors
from dimer_mesh import dimer_model, write_dimer
from running import command, script

import fenics_resonances as fr

MATERIALS = {"left": cases.GLASS, 12: cases.GLASS, "Air": "background"}


def solve(materials=MATERIALS, **origin):
    return fr.solve(fr.Problem(physics="TM", mesh=fr.Mesh(materials=materials, **origin)), DIMER_WINDOW)


@pytest.mark.parametrize("ranks", [1, 2])
def test_all_four_forms_of_msh_give_the_dimers_resonances(tmp_path, ranks):
    files = [write_dimer(tmp_path / f"{v}{b}.msh", v, b) for v in (2.2, 4.1) for b in (False, True)]
    source = """
        for file in sys.argv[1:]:
            mesh = fr.Mesh(file=file, materials={"left": cases.GLASS, 12: cases.GLASS, "air": "background"})
            spectrum = fr.solve(fr.Problem(physics="TM", mesh=mesh), cases.DIMER_WINDOW)
            cases.assert_keeps_promise(spectrum, cases.DIMER_RESONANCES)
            assert np.allclose([*spectrum.settings["center"], spectrum.settings["radius"]], [3, 1, 0.9])
    """
    script(source, *files, ranks=ranks)


def test_a_live_model_is_read_and_left_alone(tmp_path):
    with dimer_model() as model:
        spectrum = solve(source=model)
        fr.solve(cases.slab())
        assert len(model.getPhysicalGroups(2)) == 3 and gmsh.option.getNumber("Mesh.MeshSizeMax") == 0.2
    assert_keeps_promise(spectrum, DIMER_RESONANCES)
    spectrum.save(tmp_path, plots=False)
    assert (frequencies(fr.load(tmp_path)) == frequencies(spectrum)).all()


def test_a_distributed_dolfinx_mesh_with_a_pml():
    source = """
        import dolfinx.io.gmsh
        from dimer_mesh import dimer_model

        with dimer_model(order=3, size=0.12, untidy=False) as model:
            data = dolfinx.io.gmsh.model_to_mesh(model, MPI.COMM_WORLD, 0, gdim=2)
        materials = {11: cases.GLASS, 12: cases.GLASS, 13: "background"}
        problem = fr.Problem(physics="TM", mesh=fr.Mesh(source=(data.mesh, data.cell_tags), materials=materials))
        spectrum = fr.solve(problem, cases.window(2, 4.5, 0.8), tolerance=2e-3, truncation="pml")
        cases.assert_keeps_promise(spectrum, cases.DIMER_RESONANCES[1:])
    """
    script(source, ranks=2)


@pytest.mark.parametrize("order", [1, 2])
def test_facets_that_limit_the_accuracy_are_reported_and_in_the_estimate(tmp_path, order):
    with pytest.warns(fr.ShortfallWarning, match="mesh's own geometry limits the accuracy"):
        spectrum = solve(file=write_dimer(tmp_path / "flat.msh", order=order, size=0.08))
    errors = paired_errors(frequencies(spectrum), DIMER_RESONANCES)
    assert errors.max() > 1e-6
    assert all(error < 3 * mode.error_estimate < 300 * errors.max() for error, mode in zip(errors, spectrum.resonances))


@pytest.mark.parametrize(
    "options, materials, message",
    [
        ({}, {"left": cases.GLASS, "air": "background"}, r"no material for 12 \('right'\)"),
        ({}, MATERIALS | {"rigth": cases.GLASS}, "did you mean 'right'"),
        ({}, MATERIALS | {11: cases.GLASS}, "doubled"),
        (
            {"groups": ("left", "air")},
            {"left": cases.GLASS, "air": "background"},
            r"a hole 0.5 wide round \[3.375, 1.*leave no part out",
        ),
        ({"groups": ("left", "right", "all")}, MATERIALS, "in 2 physical groups"),
        ({"groups": ("left", "right", "all"), "version": 2.2}, MATERIALS, "in 2 physical groups"),
    ],
)
def test_a_fault_in_the_groups_lists_the_groups(tmp_path, options, materials, message):
    with pytest.raises(fr.InputError, match=message) as caught:
        solve(materials, file=write_dimer(tmp_path / "dimer.msh", order=2, **options))
    assert "The groups are: 11 ('left'), 12 (" in str(caught.value)


def test_a_gmsh_script_is_never_run(tmp_path):
    writer = f'Printf("ran") > "{tmp_path / "marker"}";\n'
    (tmp_path / "script.msh").write_text(writer)
    with pytest.raises(fr.InputError, match="not a Gmsh mesh"):
        solve(file=tmp_path / "script.msh")
    (tmp_path / "dimer.msh.opt").write_text(writer)
    assert solve(file=write_dimer(tmp_path / "dimer.msh")).converged and not (tmp_path / "marker").exists()


def test_a_mesh_that_is_cut_short_ends_every_rank(tmp_path):
    file = write_dimer(tmp_path / "dimer.msh", order=2)
    file.write_bytes(file.read_bytes()[:5000])
    text = (
        'physics = "TM"\nwindow = {real = [1, 2], imag = [-1, 0]}\n[mesh]\nfile = "dimer.msh"\nmaterials.left.index = 2'
    )
    (tmp_path / "problem.toml").write_text(text)
    run = command("solve", tmp_path / "problem.toml", "--out", tmp_path / "out", ranks=2)
    assert run.returncode == 2 and run.stderr.count("damaged or cut short") == 1
