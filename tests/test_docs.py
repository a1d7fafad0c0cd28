"""The manual's examples run, and it names everything that is public."""

import re
import shlex
from pathlib import Path

import pytest
from dimer_mesh import write_dimer
from running import command, python

import fenics_resonances as fr

ROOT = Path(__file__).parents[1]
PAGES = {
    page.name: page for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md")))
}


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name].read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [name for name in PAGES if blocks(name, language)]


@pytest.mark.parametrize("name", pages_with("python"))
def test_python_examples_run_without_a_warning(tmp_path, name):
    run = python("-c", "\n".join(blocks(name, "python")), cwd=tmp_path)
    assert run.returncode == 0 and not run.stderr, run.stderr


@pytest.mark.parametrize("name", pages_with("console"))
def test_commands_run(tmp_path, name):
    for line in "".join(blocks(name, "console")).splitlines():
        words = shlex.split(line)
        ranks = int(words[3]) if words[1] == "mpiexec" else 1
        run = command(*words[words.index("fenics-resonances") + 1 :], cwd=tmp_path, ranks=ranks)
        assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("text", blocks("problem-file.md", "toml"), ids=["drude_lorentz", "layers", "lattice", "mesh"])
def test_problem_files_solve(tmp_path, text):
    write_dimer(tmp_path / "dimer.msh")
    (tmp_path / "problem.toml").write_text(text)
    assert fr.solve(fr.read_problem(tmp_path / "problem.toml")).resonances


def test_every_public_name_and_key_is_documented():
    api, reference = PAGES["api.md"].read_text(), PAGES["problem-file.md"].read_text()
    members = [
        name
        for kind in (fr.Spectrum, fr.Mode)
        for name in (*dir(kind), *getattr(kind, "__dataclass_fields__", ()))
        if not name.startswith("_")
    ]
    assert [name for name in (*fr.__all__, *members) if f"`{name}" not in api] == []
    keys = [key for model in (fr.Settings, fr.Window, fr.Material, fr.Lattice) for key in model.model_fields]
    assert [key for key in keys if f"`{key}`" not in reference] == []


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    targets = re.findall(r'(?:\]\(|src=")([^)"#]+)', PAGES[name].read_text())
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []
