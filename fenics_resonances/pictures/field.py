"""A mode in PyVista: in a window, in Jupyter, as a PNG, or as a GIF of one period."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from matplotlib.font_manager import findfont

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.model import suggestion
from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.figures import drawn_on_root, writing
from fenics_resonances.pictures.graphics import choose_graphics, has_display
from fenics_resonances.pictures.grid import PARTS, mode_grid
from fenics_resonances.pictures.labels import mode_title
from fenics_resonances.pictures.scenes import IsosurfaceScene, LineScene, Scene, SectionScene
from fenics_resonances.pictures.sections import Outlines, mode_sections
from fenics_resonances.results.record import Row

VIEWS = ("slices", "isosurfaces")
FRAMES = 24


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
    for turn in np.exp(-2j * np.pi * np.arange(FRAMES if file.suffix.lower() == ".gif" else 1) / FRAMES):
        scene.draw(turn)
        plotter.render()
        images.append(Image.fromarray(plotter.screenshot(return_img=True)))
    plotter.close()
    animation: dict[str, Any] = {"append_images": images[1:], "save_all": True, "duration": 60, "loop": 0}
    with writing(file):
        images[0].save(file, **(animation if images[1:] else {}))
    return None


def plot_field(
    solution: Solution, mode: Row, length_unit: str | None, file: str | Path | None, part: str | None, view: str
) -> object:
    """Collective; rank 0 draws."""
    is_light = bool(solution.space.value_shape)
    part = part or ("modulus" if is_light else "real")
    if is_light and part == "phase":
        raise InputError("part: the components of E have no one phase; choose from real, imag, modulus")
    for key, word, choices in (("part", part, list(PARTS)), ("view", view, list(VIEWS))):
        if word not in choices:
            raise InputError(f"{key}: unknown {word!r}; {suggestion(word, choices)}")
    if file and Path(file).suffix.lower() not in (".png", ".gif"):
        raise InputError(f"{file}: the name of a picture must end in .png or .gif")
    dimension = solution.structure.dimension
    make_scene: Callable[[pyvista.Plotter], Scene]
    if dimension == 1 or (dimension == 3 and view == "isosurfaces"):
        kind = LineScene if dimension == 1 else IsosurfaceScene
        make_scene = partial(kind, solution=solution, grid=mode_grid(solution, mode), part=part, unit=length_unit)
    else:
        sections = mode_sections(solution, mode.number, Outlines(solution))
        make_scene = partial(SectionScene, solution=solution, sections=sections, part=part, unit=length_unit)
    title = mode_title(solution, mode, length_unit)
    return drawn_on_root(solution.space.comm, lambda: _render(make_scene, title, Path(file) if file else None))
