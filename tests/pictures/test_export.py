"""The .vtu has the mesh's own topology."""

import cases
import gmsh
import numpy as np
import pytest
import pyvista

import fenics_resonances as fr


def exported(problem, tmp_path, **settings):
    cases.solve_roughly(problem, degree=3, **settings).modes[0].export(tmp_path / "mode.vtu")
    return pyvista.read(tmp_path / "mode.vtu")


def rim_length(grid):
    edges = grid.extract_feature_edges(feature_edges=False, manifold_edges=False, non_manifold_edges=False)
    return edges.compute_cell_sizes()["Length"].sum()


@pytest.mark.parametrize("size, cell_type", [(1e-8, "triangle"), (1e8, "triangle"), (1e8, "quadrilateral")])
def test_a_disk_of_any_size_is_one_piece_with_all_its_points(tmp_path, size, cell_type):
    shapes = [fr.Disk(radius=size, material=cases.GLASS)]
    problem = fr.Problem(physics="TM", shapes=shapes, window=cases.window(0.9 / size, 1.3 / size, 0.4 / size))
    grid = exported(problem, tmp_path, radius=1.5 * size, cell_type=cell_type)
    grid.points /= size
    areas = grid.compute_cell_sizes()["Area"]
    assert set(grid.celltypes) == {pyvista.CellType.TRIANGLE} and areas.min() > 0
    assert areas.sum() == pytest.approx(np.pi * 1.5**2, rel=1e-3)
    assert rim_length(grid) == pytest.approx(2 * np.pi * 1.5, rel=1e-3)
    # Euler's formula for a disk.
    assert grid.n_points - grid.extract_all_edges().n_cells + grid.n_cells == 1


def test_the_two_sides_of_a_hard_sheet_keep_their_own_fields(tmp_path):
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        occ.fragment([(2, occ.addDisk(0, 0, 0, 1.4, 1.4))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
        occ.synchronize()
        circle = occ.getEntitiesInBoundingBox(-1.01, -1.01, -1, 1.01, 1.01, 1, 1)
        gmsh.model.addPhysicalGroup(2, [tag for _, tag in occ.getEntities(2)], name="air")
        gmsh.model.addPhysicalGroup(1, [tag for _, tag in circle], name="sheet")
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.4)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(3)
        gmsh.write(str(tmp_path / "sheet.msh"))
    finally:
        gmsh.finalize()
    mesh = fr.Mesh(file=tmp_path / "sheet.msh", materials={"air": "background", "sheet": "hard"})
    grid = exported(fr.Problem(physics="acoustic", mesh=mesh, window=cases.window(1.7, 2, 0.1)), tmp_path)
    outside, inside = sorted(grid.split_bodies(), key=lambda body: body["modulus"].max())
    assert inside.area == pytest.approx(np.pi, rel=1e-3)
    assert outside["modulus"].max() < 1e-6 * inside["modulus"].max()
