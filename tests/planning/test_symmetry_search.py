"""The mirror planes that are found, against those that a drawing shows."""

import cases
import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.geometries.frame import enclosing_frame
from fenics_resonances.planning.symmetry_search import with_mirrors


def frame_of(problem):
    plain = enclosing_frame([shape.hull() for shape in problem.bodies])
    return with_mirrors(problem, plain)


def test_a_dimer_has_one_mirror_that_swaps_its_disks_and_one_that_keeps_them():
    mirrors = frame_of(cases.dimer()).mirrors
    assert [(mirror.axis, mirror.regions) for mirror in mirrors] == [(0, (2, 1)), (1, (1, 2))]


@pytest.mark.parametrize(
    "bounds, names",
    [
        ([(-np.inf, -1.5)], ["x"]),
        ([(-2, -1.5), (1.5, 2)], ["x", "y"]),
        ([(-2, -1.5), (1.5, 2.1)], ["x"]),
    ],
)
def test_layers_keep_a_level_mirror_only_if_they_are_their_own_image(bounds, names):
    problem = fr.Problem(
        physics="TM",
        materials={"glass": cases.GLASS},
        shapes=[fr.Disk(radius=1, material="glass")],
        layers=[fr.Layer(bounds=each, material="glass") for each in bounds],
    )
    assert Symmetry.of(frame_of(problem)).mirror_names == names


def test_a_parity_of_one_mirror_leaves_both_of_the_other():
    symmetry = Symmetry.of(frame_of(cases.dimer()))
    assert symmetry.parities(["x-"]) == [(-1, 1), (-1, -1)]
    assert symmetry.parities(["y- x+", "x- y+"]) == [(1, -1), (-1, 1)]
