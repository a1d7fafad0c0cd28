"""Data flows one way, and the solver can't see the answers."""

import ast
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imported(folder):
    """Top-level packages, and the subpackages of our own."""
    names = set()
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    assert names
    return {part for name in names for part in name.split(".")[: 2 if name.startswith("fenics_resonances") else 1]}


@pytest.mark.parametrize(
    "folder, forbidden",
    [
        ("forms", "fenics_resonances dolfinx gmsh numpy"),
        ("geometries", "fenics_resonances dolfinx basix ufl mpi4py"),
        ("fenics_resonances/problem", "structure meshing assembly solver dolfinx"),
        ("fenics_resonances/eigensolvers", "dolfinx gmsh problem structure meshing assembly exact"),
        ("fenics_resonances/structure", "meshing assembly sorting solver exact"),
        ("fenics_resonances/meshing", "assembly sorting solver results exact"),
        ("fenics_resonances/assembly", "sorting solver results exact"),
        ("fenics_resonances/sorting", "solver results exact"),
        ("fenics_resonances/solver", "exact pictures matplotlib pyvista"),
    ],
)
def test_a_stage_imports_nothing_from_later_ones(folder, forbidden):
    assert not imported(ROOT / folder) & set(forbidden.split())


def test_every_subpackage_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        ROOT / "forms",
        ROOT / "geometries",
        *(file.parent for file in ROOT.glob("fenics_resonances/*/__init__.py")),
    ]
    assert set(listed) == {"fenics_resonances", *(f"fenics_resonances.{folder.name}" for folder in folders)}
