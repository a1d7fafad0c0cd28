from html.parser import HTMLParser

import cases
import numpy as np
import pytest
import pyvista
from cases import solved
from PIL import Image
from running import script

import fenics_resonances as fr


def coloured_share(file, channel):
    """The share of pixels that are clearly red (0) or blue (2)."""
    pixels = np.asarray(Image.open(file).convert("RGB"), dtype=int)
    return (pixels[..., channel] - pixels[..., 2 - channel] > 60).mean()


@pytest.mark.parametrize(
    "make, settings, view, least",
    [
        (cases.slab, {}, "slices", 2e-3),
        (cases.disk, {"truncation": "pml", "tolerance": 1e-5}, "slices", 0.05),
        (cases.ball, {}, "slices", 0.02),
        (cases.ball_in_3d, {}, "isosurfaces", 0.02),
    ],
)
def test_a_mode_is_drawn_without_a_display(tmp_path, make, settings, view, least):
    solved(make, **settings).resonances[-1].plot(tmp_path / "mode.png", view=view)
    assert coloured_share(tmp_path / "mode.png", 0) > least


def test_after_half_a_period_the_field_has_changed_sign(tmp_path):
    solved(cases.coated_disk, "TM", tolerance=1e-8).resonances[0].plot(tmp_path / "period.gif")
    with Image.open(tmp_path / "period.gif") as animation:
        middle = []
        for frame in (0, animation.n_frames // 2):
            animation.seek(frame)
            red, _, blue = animation.convert("RGB").getpixel((400, 360))
            middle.append(red - blue)
    assert middle[0] * middle[1] < -1000


def test_the_export_holds_the_field_and_no_pml(tmp_path):
    spectrum = solved(cases.disk, truncation="pml", tolerance=1e-5)
    spectrum.resonances[0].export(tmp_path / "mode.vtu")
    grid = pyvista.read(tmp_path / "mode.vtu")
    assert grid.area == pytest.approx(np.pi * spectrum.settings["radius"] ** 2, rel=1e-3)
    inner = np.flatnonzero(np.linalg.norm(grid.points[:, :2] - (0.2, 0), axis=1) < 1.2)[::97]
    expected = spectrum.resonances[0].evaluate(grid.points[inner, :2])
    np.testing.assert_allclose((grid["real"] + 1j * grid["imag"])[inner], expected, atol=1e-9)


@pytest.mark.parametrize("make", [cases.ball, cases.ball_in_3d])
def test_the_export_in_3d_is_one_solid_of_positive_cells(tmp_path, make):
    spectrum = solved(make)
    spectrum.resonances[0].export(tmp_path / "mode.vtu")
    grid, radius = pyvista.read(tmp_path / "mode.vtu"), spectrum.settings["radius"]
    assert grid.compute_cell_sizes()["Volume"].min() > 0
    assert grid.integrate_data()["Volume"][0] == pytest.approx(4 / 3 * np.pi * radius**3, rel=2e-3)
    assert grid.extract_surface(algorithm=None).area == pytest.approx(4 * np.pi * radius**2, rel=2e-3)


def test_the_spectrum_tells_rejected_modes_apart_and_the_far_field_has_its_lobes(tmp_path):
    spectrum = cases.solve_roughly(cases.slab(), degree=2, mesh_size=0.25, radius=3, truncation="pml")
    drawn = {
        dots.get_label(): len(dots.get_offsets()) for dots in spectrum.plot(tmp_path / "a.png").axes[0].collections
    }
    assert drawn["resonance"] == len(spectrum.resonances) < sum(drawn.values()) == len(spectrum.modes)
    dipole = solved(cases.disk, truncation="pml", tolerance=1e-5).resonances[0]
    pattern = dipole.plot_far_field(tmp_path / "b.png").axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(pattern[:180], pattern[180:360], atol=1e-2)


def test_the_report_is_self_contained_and_users_text_stays_text(tmp_path):
    name = '<script>alert("x")</script> $\\nonsense$ <img src=x>'
    problem = cases.slab(material=fr.Material(index=2)).replace(
        shapes=[fr.Interval(bounds=(-1, 1), material=name)], materials={name: fr.Material(permittivity=4 - 0.01j)}
    )
    with pytest.warns(fr.InputWarning):
        fr.solve(problem).save(tmp_path)
    tags, text, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, attributes: tags.append((tag, dict(attributes))),
        text.append,
    )
    parser.feed((tmp_path / "report.html").read_text())
    sources = [attributes["src"] for _, attributes in tags if "src" in attributes]
    assert len(sources) == 3 and all(source.startswith("data:image/png") for source in sources)
    assert not {"script", "link"} & {tag for tag, _ in tags} and name in "".join(text)
    assert sum(tag == "tr" for tag, _ in tags) == 8


def test_no_graphics_library_is_imported_until_it_is_used(tmp_path):
    source = """
        fr.solve(cases.slab()).save(sys.argv[1], plots=False)
        fr.load(sys.argv[1]).resonances[0].evaluate(0.5)
        assert not {"matplotlib", "pyvista", "fenics_resonances.exact"} & sys.modules.keys()
    """
    script(source, tmp_path)
