from mpi4py import MPI

import cases
import numpy as np

from fenics_resonances.planning.task import prepare
from fenics_resonances.problem.materials import metal_model


def test_te_has_critical_points_at_zeros_and_at_minus_each_neighbour():
    gold = metal_model("Au")
    for physics, kinds in (("TM", {"pole"}), ("TE", {"pole", "zero", "plasmon"})):
        task = prepare(MPI.COMM_SELF, cases.coated_disk(physics))
        points = [point.scaled(task.waves.structure.frequency) for point in task.search.critical_points]
        assert {point.kind for point in points} == kinds
    values = {kind: [gold.permittivity(p.frequency * (1 + 1e-14)) for p in points if p.kind == kind] for kind in kinds}
    assert min(map(abs, values["pole"])) > 1e6 and max(map(abs, values["zero"])) < 1e-8
    assert set(np.round(values["plasmon"], 6)) == {-1, -2}
