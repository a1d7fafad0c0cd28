"""Layouts, as gdstk and layout editors write them."""

from mpi4py import MPI

import gdstk
import numpy as np
import pytest
from cases import GLASS, assert_keeps_promise, frequencies, paired_errors, window

import fenics_resonances as fr
from fenics_resonances.planning.framing import frame_and_survey
from fenics_resonances.planning.task import prepare


def written(folder, *elements, others=(), unit=1e-6):
    library = gdstk.Library(unit=unit, precision=unit / 1000)
    library.add(gdstk.Cell("top").add(*elements), *others)
    library.write_gds(folder / "mask.gds")
    return folder / "mask.gds"


def layout(file, physics="TM", length_unit="um", **keys):
    shape = fr.GdsFile(**{"file": file, "layer": 0, "material": GLASS} | keys)
    return fr.Problem(physics=physics, shapes=[shape], length_unit=length_unit, window=window(50, 150, 20, unit="THz"))


def surveyed(problem):
    """The shape's area, the number of its corners, and the frame."""
    frame, survey = frame_and_survey(problem, use_mirrors=True)
    return survey.volumes[1] * frame.length**frame.mesh_dimension, len(survey.corners), frame


def ring():
    """Its 600 or so vertices are written as several polygons, as a file allows only 199 in each."""
    return gdstk.ellipse((3, 2), 1, inner_radius=0.6, tolerance=5e-5)


def test_a_ring_has_the_resonances_of_the_same_ring_from_shapes_and_opens_without_its_file(tmp_path):
    problem = layout(written(tmp_path, ring()), length_unit="nm")
    disks = [fr.Disk(radius=1000, material=GLASS), fr.Disk(radius=600, material="background")]
    spectrum = fr.solve(problem)
    assert_keeps_promise(spectrum, fr.exact.frequencies(problem.replace(shapes=disks)))
    spectrum.save(tmp_path / "out")
    problem.shapes[0].file.unlink()
    assert paired_errors(frequencies(fr.load(tmp_path / "out")), frequencies(spectrum)).max() < 1e-15


def test_an_extruded_ring_keeps_its_axis(tmp_path):
    area, corners, frame = surveyed(layout(written(tmp_path, ring()), "maxwell", bounds=(0, 0.25)))
    assert frame.meridian and frame.center[:2] == pytest.approx((3, 2))
    assert (area, corners) == (pytest.approx(0.1), 4)


def test_references_arrays_and_holes_are_in_place_in_the_files_unit(tmp_path):
    hole = gdstk.ellipse((0, 0), 0.1, tolerance=2e-4)
    block = gdstk.Cell("block").add(*gdstk.boolean(gdstk.rectangle((-0.2, -0.3), (0.2, 0.3)), hole, "not"))
    beam = gdstk.Reference(block, (1, 1), rotation=np.pi / 2, columns=5, rows=1, spacing=(0.4, 0))
    file = written(tmp_path, beam, gdstk.rectangle((0, 0), (9, 9), layer=2), others=[block], unit=1e-3)
    area, corners, frame = surveyed(layout(file, length_unit="m"))
    assert area == pytest.approx(5 * (0.24 - 0.01 * np.pi) * 1e-6)
    assert corners == 4 and len(frame.mirrors) == 2 and frame.center == pytest.approx((1e-3, 1.8e-3))


@pytest.mark.parametrize("scales, width", [(True, 1.2), (False, 0.6)])
def test_a_magnified_path_keeps_a_width_that_is_absolute(tmp_path, scales, width):
    wire = gdstk.Cell("wire").add(gdstk.FlexPath([(0, 0), (0.5, 0)], 0.6, simple_path=True, scale_width=scales))
    file = written(tmp_path, gdstk.Reference(wire, magnification=2, columns=2, rows=1, spacing=(3, 0)), others=[wire])
    assert surveyed(layout(file))[0] == pytest.approx(2 * width)


def racetrack():
    path = gdstk.FlexPath((1, 0), 0.4, tolerance=2e-4)
    return path.horizontal(3).turn(1, np.pi).horizontal(0).turn(1, np.pi).horizontal(2)


@pytest.mark.parametrize(
    "element, area, most_corners",
    [
        (gdstk.ellipse((0, 0), (2, 1), tolerance=3e-4), 2 * np.pi, 0),
        (racetrack(), 0.4 * (6 + 2 * np.pi), 8),
        (gdstk.rectangle((0, 0), (3, 2)).fillet(0.5, tolerance=2e-4), 5 + np.pi / 4, 8),
        (gdstk.ellipse((0, 0), (2, 1), initial_angle=0, final_angle=np.pi / 2, tolerance=1e-4), np.pi / 2, 3),
        (gdstk.regular_polygon((0, 0), 1, 12), 3 * (2 + 3**0.5), 12),
    ],
    ids=["ellipse", "racetrack", "rounded", "quarter", "dodecagon"],
)
def test_short_sides_are_read_as_the_curve_that_they_were_cut_from(tmp_path, element, area, most_corners):
    found, corners, _ = surveyed(layout(written(tmp_path, element)))
    assert found == pytest.approx(area, rel=5e-4) and corners <= most_corners


def test_a_curve_that_is_far_from_its_sides_gets_a_warning(tmp_path):
    with pytest.warns(fr.InputWarning, match=r"smooth curves .* up to 0.0049 from"):
        prepare(MPI.COMM_WORLD, layout(written(tmp_path, gdstk.regular_polygon((0, 0), 0.2, 32))))


def test_what_the_file_lacks_is_named_with_what_it_has(tmp_path):
    squares = [gdstk.rectangle((0, 0), (1, 1), layer=1, datatype=datatype) for datatype in (0, 5)]
    tile = gdstk.Cell("tile").add(gdstk.rectangle((0, 0), (1, 1), layer=3))
    file = written(tmp_path, *squares, gdstk.Reference(tile, columns=1000, rows=1000, spacing=(2, 2)), others=[tile])
    (tmp_path / "short.gds").write_bytes(file.read_bytes()[:-30])
    (tmp_path / "text.gds").write_text("not a layout")
    for keys, message in [
        ({"layer": 2}, r"shapes\[0\]: layer: .* nothing on it.* \[1, 0\], \[1, 5\], \[3, 0\]"),
        ({"layer": 1}, "several datatypes"),
        ({"layer": 3}, "1,000,000 polygons"),
        ({"layer": "1/5", "cell": "Top"}, "cell: .* did you mean 'top'"),
        ({"layer": (1, 5), "clip": (5, 6)}, "clip: .* leaves nothing"),
        ({"file": tmp_path / "short.gds"}, "cut short"),
        ({"file": tmp_path / "text.gds"}, "not in GDSII"),
        ({"file": tmp_path / "none.gds"}, "can't read"),
    ]:
        with pytest.raises(fr.InputError, match=message):
            prepare(MPI.COMM_WORLD, layout(**{"file": file} | keys))
