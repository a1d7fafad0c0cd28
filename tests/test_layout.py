"""The layout that import-linter can't see; `make lint` checks the order of the imports."""

import re
import tomllib
from pathlib import Path

import pytest

import fenics_resonances as fr
from fenics_resonances.problem.settings import SettingsKeys

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "folder, forbidden", [("forms", "dolfinx gmsh numpy"), ("geometries", "dolfinx basix ufl mpi4py")]
)
def test_forms_are_ufl_alone_and_geometries_gmsh_alone(folder, forbidden):
    text = "".join(file.read_text() for file in (ROOT / folder).glob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", text, re.MULTILINE))
    assert imported and not imported & {"fenics_resonances", *forbidden.split()}


def test_no_module_imports_a_private_name():
    files = [file for folder in ("fenics_resonances", "forms", "geometries") for file in (ROOT / folder).rglob("*.py")]
    pattern = r"^\s*from \S+ import (?:\([^)]*|.*)\b_[a-zA-Z]"
    assert [file for file in files if re.search(pattern, file.read_text(), re.MULTILINE)] == []


def test_the_typed_keywords_of_a_job_are_the_settings():
    assert list(SettingsKeys.__annotations__) == list(fr.Settings.model_fields)


def test_every_subpackage_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [file.parent.relative_to(ROOT) for file in ROOT.glob("fenics_resonances/**/__init__.py")]
    packages = {".".join(folder.parts) for folder in folders}
    assert set(listed) == packages | {"fenics_resonances.forms", "fenics_resonances.geometries"}
