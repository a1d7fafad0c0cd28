import cases
import gmsh
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fenics_resonances as fr
from fenics_resonances.geometries.domains import BallOfAir
from fenics_resonances.geometries.frame import enclosing_frame
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.pml_cells import add_radial_pml

M = {"material": "any"}
KEYHOLE = [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)]
# One cut leads from the middle of a side through the first hole to the second.
TWO_HOLES = [
    (0, 0),
    (5, 0),
    (5, 3),
    (0, 3),
    (0, 1),
    (1, 1),
    (1, 2),
    (2, 2),
    (2, 1),
    (3, 1),
    (3, 2),
    (4, 2),
    (4, 1),
    (0, 1),
]


def volumes(cells):
    each = cells.volumes()
    return {region: each[cells.regions == region].sum() for region in np.unique(cells.regions)}


@pytest.mark.parametrize(
    "shapes, expected",
    [
        ([fr.Interval(bounds=(3, 6), **M), fr.Interval(bounds=(5, 9), **M)], [2, 4]),
        (
            [fr.Ellipse(center=(40, -7), semi_axes=(1, 3), **M), fr.Disk(center=(40, -6), radius=0.5, **M)],
            [2.75 * np.pi, np.pi / 4],
        ),
        (
            [fr.Rectangle(size=(4, 2), corner_radius=0.5, **M), fr.Disk(center=(2, 0), radius=0.4, **M)],
            [7 + 0.17 * np.pi, 0.16 * np.pi],
        ),
        (
            [fr.Polygon(vertices=[(0, 0), (0, 2), (1, 2), (1, 1), (2, 1), (2, 0), (0, 0)], corner_radius=0.2, **M)],
            [2.84 + 0.04 * np.pi],
        ),
        (
            [fr.Box(size=(2, 2, 1), **M), fr.Ball(center=(0, 0, 0.5), radius=0.6, **M)],
            [4 - 0.144 * np.pi, 0.288 * np.pi],
        ),
        ([fr.Polygon(vertices=KEYHOLE, **M)], [8]),
        ([fr.Polygon(vertices=TWO_HOLES, corner_radius=0.1, **M)], [13 + 0.01 * (4 - np.pi)]),
        ([fr.Ellipsoid(center=(1, 2, 3), semi_axes=(1, 0.7, 0.8), **M)], [0.56 * 4 / 3 * np.pi]),
        (
            [fr.Ellipse(semi_axes=(1, 3), angle=-45, **M), fr.Rectangle(center=(1, 1), size=(1, 0.4), angle=45, **M)],
            [3 * np.pi - 0.4, 0.4],
        ),
        ([fr.Box(size=(3, 3, 2), corner_radius=0.5, **M)], [4 + 8 + 1.25 * np.pi + np.pi / 6]),
        ([fr.Prism(vertices=KEYHOLE, bounds=(4, 6), **M)], [16]),
        ([fr.Cylinder(radius=1, height=3, corner_radius=1, axis=(1, 2, 0), **M)], [7 / 3 * np.pi]),
        ([fr.Torus(center=(5, 0, 1), radii=(2, 1), axis=(0, -1, 0), **M)], [4 * np.pi**2]),
        ([fr.Revolution(profile=[(0, 0), (1, 0), (1, 1), (0, 2), (0, 0)], **M)], [4 / 3 * np.pi]),
    ],
    ids=[
        "intervals",
        "nested",
        "overlapping",
        "rounded L",
        "ball in box",
        "keyhole",
        "two holes",
        "ellipsoid",
        "turned",
        "rounded box",
        "prism",
        "capsule",
        "torus",
        "revolution",
    ],
)
def test_curved_cells_fill_each_shape_and_the_layer(shapes, expected):
    frame, d = enclosing_frame([shape.hull() for shape in shapes]), shapes[0].dimension
    cells = add_radial_pml(generate_cells(shapes, frame, BallOfAir(1.4), Sizing([0.7] * 3, 10), 6), (1.4, 1.7, 2.0))
    found, ball = volumes(cells), (2, np.pi, 4 * np.pi / 3)[d - 1]
    assert [found[i + 1] * frame.length**d for i in range(len(shapes))] == pytest.approx(expected, rel=1e-4)
    assert sum(found.values()) == pytest.approx(ball * 2**d, rel=1e-5)
    # A conforming mesh has no free facet but on the outer boundary.
    owners = cells[cells.facet_sides()[0][:, 0]]
    assert np.linalg.norm(owners.corners, axis=2).max(axis=1) == pytest.approx(2)


@given(st.lists(st.tuples(st.floats(-9, 9), st.floats(-9, 9), st.floats(0.1, 3)), min_size=1, max_size=6))
def test_the_frame_holds_every_disk_and_little_more(disks):
    centers, radii = np.array(disks)[:, :2], np.array(disks)[:, 2]
    frame = enclosing_frame([(center[None], radius) for center, radius in zip(centers, radii)])
    assert (np.linalg.norm(centers - frame.center, axis=1) + radii).max() == pytest.approx(frame.length)
    diameter = (np.linalg.norm(centers[:, None] - centers, axis=2) + radii + radii[:, None]).max()
    assert frame.length <= 1.03 * diameter / 3**0.5  # Jung's theorem


@pytest.mark.parametrize(
    "vertices, more, message",
    [
        ([(0, 0), (1, 1), (1, 0), (0, 1)], {}, "crosses"),
        ([(0, 0), (2, 0), (1, 0)], {}, "crosses or touches"),
        ([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)], {}, "crosses or touches"),
        (KEYHOLE[:6] + KEYHOLE[:5:-1][1:] + [(1, 1)], {}, "the other way round"),
        ([(0, 0), (1, 0), (1, 0), (0, 1)], {}, "coincide"),
        ([(0, 0), (2, 0), (2, 2), (0, 2)], {"corner_radius": 1.1}, "at most 1"),
    ],
)
def test_a_polygon_must_be_simple(vertices, more, message):
    with pytest.raises(ValueError, match=message):
        fr.Polygon(vertices=vertices, **more, **M)


@pytest.mark.parametrize("ending", ["step", "brep"])
def test_a_cad_file_is_a_shape(tmp_path, ending):
    gmsh.initialize(readConfigFiles=False)
    for x in (-375, 375):
        gmsh.model.occ.addDisk(x, 80, 0, 250, 250)
    gmsh.model.occ.synchronize()
    gmsh.write(str(tmp_path / f"dimer.{ending}"))
    if ending == "step":
        # An import in metres, whose unit OpenCASCADE remembers.
        gmsh.option.setString("Geometry.OCCTargetUnit", "M")
        gmsh.model.occ.importShapes(str(tmp_path / "dimer.step"))
    gmsh.finalize()
    problem = cases.dimer().replace(
        shapes=[fr.CadFile(file=tmp_path / f"dimer.{ending}", scale=1e-3, material=cases.GLASS)]
    )
    cases.assert_keeps_promise(fr.solve(problem), cases.DIMER_RESONANCES)


def test_a_file_that_is_not_cad_is_refused(tmp_path):
    (tmp_path / "part.step").write_text("Point(1) = {0, 0, 0};")
    with pytest.raises(fr.InputError, match="doesn't hold what its ending says"):
        fr.solve(cases.dimer().replace(shapes=[fr.CadFile(file=tmp_path / "part.step", material=cases.GLASS)]))


def test_cells_grow_linearly_with_the_number_of_holes():
    def cells_per_hole(side):
        holes = [fr.Disk(center=(x, y), radius=0.3, **M) for x in range(side) for y in range(side)]
        shapes = [fr.Rectangle(center=((side - 1) / 2,) * 2, size=(side, side), **M), *holes]
        frame = enclosing_frame([shape.hull() for shape in shapes])
        return len(generate_cells(shapes, frame, BallOfAir(1.2), Sizing([0.3] * (len(shapes) + 1), 7), 2)) / len(holes)

    assert cells_per_hole(12) < 1.2 * cells_per_hole(6) < 60


@pytest.mark.parametrize("semi_axes", [(0.6, 0.2, 0.2), (1, 0.3, 1)])
def test_a_whole_ellipsoid_is_meshed_whichever_way_it_lies(semi_axes):
    shape = fr.Ellipsoid(semi_axes=semi_axes, **M)
    frame = enclosing_frame([shape.hull()])
    cells = generate_cells([shape], frame, BallOfAir(1.4), Sizing([0.7] * 3, 10), 3)
    assert volumes(cells)[1] * frame.length**3 == pytest.approx(4 / 3 * np.pi * np.prod(semi_axes), rel=1e-2)
