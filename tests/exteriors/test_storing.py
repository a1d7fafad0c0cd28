"""The keys of stored truncations are a released file format."""

import json

import pytest

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.exteriors.truncations.box_pml import BoxPml
from fenics_resonances.exteriors.truncations.dtn import DtN
from fenics_resonances.exteriors.truncations.enclosure import Enclosure
from fenics_resonances.exteriors.truncations.radial_pml import RadialPml
from fenics_resonances.exteriors.uniform.truncations import UniformTruncations
from fenics_resonances.geometries.domains import LayeredBox, Slabs


@pytest.mark.parametrize(
    "truncation, keys",
    [
        (DtN(1.2, 7, FrequencyBox(1, 2, -1, 0.1), 1e-9), "radius harmonics box accuracy"),
        (RadialPml(1.2, 1.5, 2.0, 3.0, [1.2, 1.5, 2.0]), "radius ramp_radius outer_radius strength shells"),
        (Enclosure(1.2), "enclosure"),
    ],
)
def test_a_truncation_on_a_sphere_comes_back_from_its_released_keys(truncation, keys):
    stored = json.loads(json.dumps(truncation.stored()))
    assert list(stored) == keys.split()
    assert UniformTruncations().restored(stored) == truncation


def test_a_box_pml_stores_its_released_keys_and_nested_depths():
    box = LayeredBox((-1.0, -1.0), (1.0, 1.0), 0.2, Slabs((0.0,), (1, 0)))
    depths = [[[0, 0.5], [0, 0.5]], [[], [0, 0.2, 1.0]]]
    stored = BoxPml(box, 2.0, depths, False, 1e-6, ["too thin"]).stored()
    assert list(stored) == ["domain", "strength", "depths", "is_cylinder", "reflection", "cut_offs", "strengths"]
    assert stored["depths"] == depths
