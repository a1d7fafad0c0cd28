"""Predicted sizes, against the meshes and spaces that are then made."""

from mpi4py import MPI

import cases
import pytest

from fenics_resonances.meshing.partition import Partition
from fenics_resonances.planning.cell_count import guess_cells
from fenics_resonances.planning.plan import make_plan
from fenics_resonances.planning.plan_cells import build_cells
from fenics_resonances.planning.prediction import predict_size
from fenics_resonances.planning.task import prepare


def test_the_cells_and_unknowns_of_a_disk_are_foreseen():
    task = prepare(MPI.COMM_SELF, cases.disk())
    plan = make_plan(task)
    cells = build_cells(MPI.COMM_SELF, task, plan)
    assert 1 / 2 < guess_cells(task, plan) / len(cells) < 2
    space = task.scatterer.space(Partition(MPI.COMM_SELF, cells), 6)
    unknowns = len(space.zeros(1))
    assert predict_size(task, plan, len(cells), 6).unknowns == pytest.approx(unknowns, rel=0.1)
