"""Meshes of upright structures, as a plan view times heights."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import GLASS, window
from hypothesis import given
from hypothesis import strategies as st

import fenics_resonances as fr
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.columns import stack_columns
from fenics_resonances.meshing.reference import lagrange
from fenics_resonances.meshing.ridges import numbered_edges, sharp_ridges
from fenics_resonances.meshing.splitting import are_among
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.task import prepare

DENSE = fr.Material(index=3)


def meshed(shapes, layers=(), tolerance=1e-2, **settings):
    """The physical cells, their domain, the scaled volume of each region in the whole structure, and all the cells."""
    solver = {"tolerance": tolerance, **settings}
    problem = fr.Problem(physics="maxwell", shapes=shapes, layers=layers, window=window(0.8, 1, 0.1), solver=solver)
    task = prepare(MPI.COMM_SELF, problem, use_mirrors=True)
    plan, cells = first_mesh(MPI.COMM_SELF, task, np.inf)
    frame, physical = task.waves.structure.frame, cells[cells.regions != PML]
    volumes = np.bincount(physical.regions, physical.volumes()) * frame.copies * frame.length**3
    assert cells.distortion().min() > 0
    # A conforming mesh has no free facet inside.
    assert abs(plan.truncation.domain.beyond(physical.facet_nodes(physical.outer_sides()))).max() < 1e-9
    return volumes, cells


@given(st.lists(st.lists(st.booleans(), min_size=3, max_size=3), min_size=5, max_size=5))
def test_columns_fill_their_prisms_and_fit_whichever_levels_each_vertex_has(inner_levels):
    places, triangles = np.array([(0, 0), (2, 0), (2, 1), (0, 1), (0.7, 0.4)]), [(4, i, (i + 1) % 4) for i in range(4)]
    base, heights = np.array(triangles), np.array([0, 0.1, 0.5, 0.6, 3])
    columns = stack_columns(base, np.pad(inner_levels, ((0, 0), (1, 1)), constant_values=True))
    nodes = np.dstack([places[base[columns.bases[:, None], columns.corners]], heights[columns.levels]])
    cells = Cells("tetrahedron", 1, columns.vertex_numbers(base, 5), nodes, np.zeros(len(nodes), int))
    assert cells.volumes().min() > 0 and cells.volumes().sum() == pytest.approx(6)
    assert (np.ptp(cells.facet_nodes(cells.outer_sides()), axis=1) == 0).any(axis=1).all()


def pillars_on_film(thickness):
    pillars = [fr.Cylinder(center=(x, 0, 0.3), radius=0.4, height=0.6, material=DENSE) for x in (-0.55, 0.55)]
    return pillars, [fr.Layer(bounds=(-thickness, 0), material=GLASS)]


def test_a_thin_film_costs_no_more_cells_than_a_thick_one_and_curves_are_kept():
    (_, thick), (volumes, thin) = (meshed(*pillars_on_film(thickness)) for thickness in (0.1, 1e-3))
    assert len(thin) < 1.1 * len(thick)
    assert volumes[1:3].sum() == pytest.approx(2 * np.pi * 0.4**2 * 0.6, rel=1e-4)
    assert (thin.regions == PML).mean() < 0.6


def test_a_thin_plate_in_free_space_is_one_level_of_columns_inside_a_sphere():
    plate = fr.Prism(vertices=[(-0.5, -0.9), (1, 0), (-0.5, 0.7)], bounds=(0, 0.01), material=DENSE)
    volumes, cells = meshed([plate])
    assert volumes[1] == pytest.approx(1.2 * 0.01)
    # Each cell of a column has an upright edge, until it is cut towards a rim.
    own = cells[cells.regions == 1].corners[..., :2]
    are_above_each_other = np.linalg.norm(own[:, None] - own[:, :, None], axis=3) < 1e-12
    assert (are_above_each_other.sum(axis=(1, 2)) > 4).mean() > 0.3


def test_many_layers_round_an_axis_have_one_level_each():
    def cells_for(count):
        layers = [fr.Layer(bounds=(-0.02 * (2 * i + 1), -0.04 * i), material=GLASS) for i in range(count)]
        pillar = fr.Cylinder(center=(0, 0, 0.3), radius=1, height=0.6, material=DENSE)
        problem = fr.Problem(physics="maxwell", shapes=[pillar], layers=layers, window=window(0.8, 1, 0.01))
        return first_mesh(MPI.COMM_SELF, prepare(MPI.COMM_SELF, problem), np.inf)[1]

    few, many = cells_for(5), cells_for(10)
    columns = len(np.unique(few.corners[abs(few.corners[..., 1] - few.corners[..., 1].min()) < 1e-9, 0])) - 1
    assert len(many) - len(few) <= 10 * 2 * columns + 10


@pytest.mark.parametrize("symmetry", ["auto", "none"])
@pytest.mark.parametrize("layers", [[], [fr.Layer(bounds=(-np.inf, 0), material=GLASS)]])
def test_the_rim_of_a_sheet_keeps_its_curve_among_merged_and_untangled_cells(layers, symmetry):
    sheet = fr.Cylinder(semi_axes=(1, 0.6), height=0, material="conductor")
    _, cells = meshed([sheet], layers, symmetry=symmetry)
    cells = cells[cells.regions != PML]
    ends, numbers = numbered_edges(cells)
    cell, edge = np.nonzero(are_among(ends, sharp_ridges(cells))[numbers])
    on_edges = np.array(lagrange("tetrahedron", cells.order, True).entity_closure_dofs[1])
    x, y = cells.nodes[cell[:, None], on_edges[edge], :2].reshape(-1, 2).T
    radii = np.hypot(x, y / 0.6)
    assert len(radii) > 20 and np.ptp(radii) < 1e-4
