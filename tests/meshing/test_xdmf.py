"""Meshes in XDMF, and in formats that aren't read."""

from mpi4py import MPI

import cases
import h5py
import numpy as np
import pytest
from dimer_mesh import dimer_model
from dolfinx import io, mesh
from dolfinx.io import gmsh as gmshio

import fenics_resonances as fr
from fenics_resonances.problem.file import plain_errors


def write(file, domain, *tags, encoding=io.XDMFFile.Encoding.HDF5):
    with io.XDMFFile(MPI.COMM_WORLD, file, "w", encoding) as stream:
        stream.write_mesh(domain)
        for each in tags:
            domain.topology.create_connectivity(each.dim, domain.topology.dim)
            stream.write_meshtags(each, domain.geometry)
    return file


def test_curved_cells_and_their_tags_give_the_dimers_resonances(tmp_path):
    with dimer_model(order=2, size=0.08, untidy=False) as model:
        data = gmshio.model_to_mesh(model, MPI.COMM_WORLD, 0, gdim=2)
    materials = {11: cases.GLASS, 12: cases.GLASS, 13: "background"}
    given = fr.Mesh(file=write(tmp_path / "dimer.xdmf", data.mesh, data.cell_tags), materials=materials)
    spectrum = fr.solve(fr.Problem(physics="TM", mesh=given), cases.DIMER_WINDOW, tolerance=2e-3)
    cases.assert_keeps_promise(spectrum, cases.DIMER_RESONANCES)


def square():
    """With the tag 1 on its cells, and 2 on its left side."""
    domain = mesh.create_unit_square(MPI.COMM_WORLD, 4, 4)
    of_cells = mesh.meshtags(domain, 2, np.arange(32, dtype=np.int32), 1)
    of_facets = mesh.meshtags(domain, 1, mesh.locate_entities_boundary(domain, 1, lambda x: x[0] == 0), 2)
    of_cells.name, of_facets.name = "cells", "facets"
    return domain, of_cells, of_facets


def solve_cavity(**files):
    given = fr.Mesh(materials={1: "background", 2: "soft"}, boundary="hard", **files)
    return fr.solve(fr.Problem(physics="acoustic", mesh=given), cases.window(1, 4, 0.1))


def compress(file):
    """As meshio does."""
    with h5py.File(file, "r+") as data:
        names = []
        data.visit(names.append)
        for name in [name for name in names if isinstance(data[name], h5py.Dataset)]:
            data.create_dataset(name, data=data.pop(name)[()], compression="gzip")


@pytest.mark.parametrize("layout", ["one file", "text", "two files", "compressed"])
def test_facet_tags_are_walls(tmp_path, layout):
    domain, of_cells, of_facets = square()
    encoding = io.XDMFFile.Encoding.ASCII if layout == "text" else io.XDMFFile.Encoding.HDF5
    files = {"file": write(tmp_path / "all.xdmf", domain, of_cells, of_facets, encoding=encoding)}
    if layout == "compressed":
        compress(tmp_path / "all.h5")
    if layout == "two files":
        files = {
            key: write(tmp_path / f"{key}.xdmf", domain, tags)
            for key, tags in [("file", of_cells), ("facet_file", of_facets)]
        }
    cases.assert_keeps_promise(solve_cavity(**files), np.pi * np.hypot(0.5, [0, 1]))


def test_a_facet_file_may_number_its_nodes_otherwise(tmp_path):
    domain, of_cells, _ = square()
    strip = mesh.create_rectangle(MPI.COMM_WORLD, [(0, 0), (0.25, 1)], (1, 4))
    of_facets = mesh.meshtags(strip, 1, mesh.locate_entities_boundary(strip, 1, lambda x: x[0] == 0), 2)
    cells, facets = write(tmp_path / "a.xdmf", domain, of_cells), write(tmp_path / "b.xdmf", strip, of_facets)
    cases.assert_keeps_promise(solve_cavity(file=cells, facet_file=facets), np.pi * np.hypot(0.5, [0, 1]))
    with pytest.raises(fr.InputError, match="a.xdmf has no tags on facets of the cells in b.xdmf"):
        solve_cavity(file=facets, facet_file=cells)


def test_what_a_file_lacks_is_named(tmp_path):
    domain, *tags = square()
    with pytest.raises(fr.InputError, match="no tags on its cells"):
        solve_cavity(file=write(tmp_path / "bare.xdmf", domain))
    file = write(tmp_path / "moved.xdmf", domain, *tags)
    file.with_suffix(".h5").write_bytes(file.with_suffix(".h5").read_bytes()[:3000])
    with pytest.raises(fr.InputError, match="can't read moved.xdmf or its data"):
        solve_cavity(file=file)
    file.with_suffix(".h5").unlink()
    with pytest.raises(fr.InputError, match="moved.h5, which is missing"):
        solve_cavity(file=file)
    file.write_text(file.read_text()[:200])
    with pytest.raises(fr.InputError, match="cut short"):
        solve_cavity(file=file)


@pytest.mark.parametrize(
    "name, advice",
    [("a.geo", "gmsh -3"), ("a.mphtxt", "as STEP"), ("a.vtu", "meshio convert"), ("a.step", "belongs in")],
)
def test_other_formats_get_a_way_to_convert_them(name, advice):
    with pytest.raises(fr.InputError, match=advice), plain_errors():
        fr.Mesh(file=name, materials={})
