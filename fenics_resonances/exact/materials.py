"""From the materials that a problem names to media."""

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.dispersion.choice import fit_optical_data
from fenics_resonances.exact.media import Dispersion, Medium, squared_index_of
from fenics_resonances.exact.units import Scales
from fenics_resonances.optical_data.reading import read_optical_data
from fenics_resonances.problem.materials import DrudeLorentz, Material, metal_model
from fenics_resonances.problem.model import Problem


def _pole_model(name: str, material: Material, in_ev: FrequencyBox) -> DrudeLorentz | None:
    """A dispersive material's model. Optical data get the solver's fit, for the window in eV."""
    if material.metal:
        return metal_model(material.metal)
    if material.file:
        data = read_optical_data(material.file, material.wavelength_unit, material.columns)
        return fit_optical_data(name, data, in_ev).model
    return material.drude_lorentz


def _medium(name: str, material: Material, background: Material, scales: Scales, window: FrequencyBox) -> Medium:
    if material.wall:
        return Medium(name, wall=material.wall)
    outside = squared_index_of(background).real
    in_ev = window.scaled(scales.frequency_in("eV"))
    model = _pole_model(name, material, in_ev)
    if model:
        frequency = scales.frequency_in(model.unit)
        return Medium(name, dispersion=Dispersion(model, frequency, outside))
    # A fluid that gives no density has the background's.
    density_outside = background.values.get("density", 1.0)
    density = material.values.get("density", density_outside)
    squared_index = squared_index_of(material) / outside
    return Medium(name, squared_index, density / density_outside)


def media_of_bodies(problem: Problem, scales: Scales, window: FrequencyBox) -> list[Medium]:
    """The medium of each of `problem.bodies`.

    Args:
        problem: It has only shapes, and none is graded.
        scales: The problem's.
        window: In scaled frequency. Optical data are fitted over it, once for each material.
    """
    background = problem.material(problem.background)
    known: dict[str | Material, Medium] = {}
    media = []
    for key, given in problem.uses():
        if given not in known:
            name = f"materials.{given}" if isinstance(given, str) else key
            material = problem.material(given)
            known[given] = _medium(name, material, background, scales, window)
        media.append(known[given])
    return media
