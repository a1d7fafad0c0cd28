"""A way for VTK to draw on this machine. Without one it crashes, so each is tried in a process of its own."""

import os
import subprocess
import sys
from functools import cache

from fenics_resonances.errors import InstallationError

CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"
WITHOUT_DISPLAY = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")
TRY_TO_DRAW = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.Render()
raise SystemExit(not window.SupportsOpenGL())
"""
PATIENCE_SECONDS = 120


def has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


@cache
def _draws(window: str) -> bool:
    environment = os.environ | ({CHOICE: window} if window else {})
    try:
        words = [sys.executable, "-c", TRY_TO_DRAW]
        return subprocess.run(words, env=environment, capture_output=True, timeout=PATIENCE_SECONDS).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def choose_graphics() -> None:
    """Point VTK to a kind of window that works, or raise with what to install."""
    candidates = [os.environ[CHOICE]] if os.environ.get(CHOICE) else [""] if has_display() else []
    window = next((each for each in (*candidates, *WITHOUT_DISPLAY) if _draws(each)), None)
    if window is None:
        raise InstallationError(
            "PyVista finds no working OpenGL here. Install one for drawing without a display (sudo apt-get install "
            "libegl1 libegl-mesa0 libgl1-mesa-dri, or libosmesa6; conda install -c conda-forge mesalib), or write a "
            ".vtu file for ParaView. The pictures in report.html need no OpenGL"
        )
    if window:
        os.environ[CHOICE] = window
