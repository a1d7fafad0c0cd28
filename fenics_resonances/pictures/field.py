"""A mode in PyVista: in a window, in Jupyter, as a PNG, or as a GIF of one period."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyvista
from matplotlib.font_manager import findfont

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.model import suggestion
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.appearance import PARTS, appearance_of
from fenics_resonances.pictures.figures import drawn_on_root, writing
from fenics_resonances.pictures.graphics import choose_graphics, has_display
from fenics_resonances.pictures.grid import mode_grid
from fenics_resonances.pictures.labels import mode_title
from fenics_resonances.pictures.scenes import IsosurfaceScene, LineScene, Scene, SectionScene
from fenics_resonances.pictures.sections import Outlines, mode_sections
from fenics_resonances.results.record import Row

VIEWS = ("slices", "isosurfaces")
# A GIF shows one period in so many frames.
FRAMES = 24
MILLISECONDS_PER_FRAME = 60


def _font() -> str:
    """VTK's own has no Greek letters."""
    return findfont("DejaVu Sans")


def _render(make_scene: Callable[[pyvista.Plotter], Scene], title: str, file: Path | None) -> object:
    notebook = "ipykernel" in sys.modules
    if not (has_display() or file or notebook or pyvista.OFF_SCREEN):
        raise InputError("there is no display to open a window on; give a .png file instead")
    choose_graphics()
    plotter = pyvista.Plotter(off_screen=bool(file) or None, notebook=False if file else None, window_size=(800, 720))
    plotter.set_background("white")
    plotter.add_text(title, position="upper_edge", font_size=11, color="black", font_file=_font())
    scene = make_scene(plotter)
    scene.draw(1)
    if not file:
        return plotter.show()
    from PIL import Image

    images = []
    frames = FRAMES if file.suffix.lower() == ".gif" else 1
    for turn in np.exp(-2j * np.pi * np.arange(frames) / FRAMES):
        scene.draw(turn)
        plotter.render()
        images.append(Image.fromarray(plotter.screenshot(return_img=True)))
    plotter.close()
    first, *later = images
    with writing(file):
        if later:
            first.save(file, append_images=later, save_all=True, duration=MILLISECONDS_PER_FRAME, loop=0)
        else:
            first.save(file)
    return None


def _scene_maker(
    solution: Solution, mode: Row, length_unit: str | None, part: str, view: str
) -> Callable[[pyvista.Plotter], Scene]:
    """Gather what the scene shows, so that rank 0 can set it up alone. Collective."""
    dimension = solution.structure.dimension
    if dimension == 1:
        return partial(LineScene, solution=solution, grid=mode_grid(solution, mode), part=part, unit=length_unit)
    if dimension == 3 and view == "isosurfaces":
        return partial(IsosurfaceScene, solution=solution, grid=mode_grid(solution, mode), part=part, unit=length_unit)
    sections = mode_sections(solution, mode.number, Outlines(solution))
    return partial(SectionScene, solution=solution, sections=sections, part=part, unit=length_unit)


def plot_field(
    solution: Solution, mode: Row, length_unit: str | None, file: str | Path | None, part: str | None, view: str
) -> object:
    """Collective; rank 0 draws."""
    part = appearance_of(solution).chosen_part(part)
    for key, word, choices in (("part", part, list(PARTS)), ("view", view, list(VIEWS))):
        if word not in choices:
            raise InputError(f"{key}: unknown {word!r}; {suggestion(word, choices)}")
    if file and Path(file).suffix.lower() not in (".png", ".gif"):
        raise InputError(f"{file}: the name of a picture must end in .png or .gif")
    make_scene = _scene_maker(solution, mode, length_unit, part, view)
    title = mode_title(solution, mode, length_unit)
    return drawn_on_root(solution.space.comm, lambda: _render(make_scene, title, Path(file) if file else None))
