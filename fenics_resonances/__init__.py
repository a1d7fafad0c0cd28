"""Scattering resonances of open photonic and acoustic structures, sorted from the spurious.

Names are imported on first use, so that describing a problem needs neither FEniCSx nor Matplotlib.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

# In a checkout, the subpackages forms and geometries lie beside this folder. An installed copy has them inside.
if not Path(__file__).with_name("forms").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

_MODULES = {
    "errors": "InputError InputWarning InstallationError ShortfallWarning SolverError",
    "geometries.gds": "GdsFile",
    "geometries.repeat": "Repeat",
    "geometries.shapes": "CadFile Disk Ellipse Interval Polygon Rectangle",
    "geometries.solids": "Ball Box Cylinder Ellipsoid Prism Revolution Torus",
    "problem.lattice": "Lattice",
    "problem.layers": "Layer",
    "problem.materials": "DrudeLorentz Material Oscillator",
    "problem.model": "Mesh Problem",
    "problem.settings": "Settings",
    "problem.window": "Window",
    "problem.file": "read_problem",
    "jobs.solve": "solve",
    "spectra.mode": "Mode",
    "spectra.spectrum": "Spectrum load",
    "driven.sources": "IncidentOrder PlaneWave PointSource",
    "jobs.integral_equation": "solve_integral_equation",
    "jobs.pseudospectrum": "pseudospectrum",
    "jobs.stack_response": "stack_response",
    "jobs.sweeping": "Sweep sweep",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
_NEED_FENICS = ("jobs", "spectra")
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "exact":
        return import_module(f"{__name__}.exact")
    if name == "__version__":
        return import_module("importlib.metadata").version("fenics-resonances")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name].startswith(_NEED_FENICS):
        import_module(f"{__name__}.environment").check_stack()
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
