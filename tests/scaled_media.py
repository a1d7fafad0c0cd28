"""Scaled structures of given materials, with a survey that is written down and not measured."""

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.survey import Survey
from fenics_resonances.problem.materials import Material
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.physics import PHYSICS
from fenics_resonances.scaled.structure import ScaledStructure
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.scaled.window import ScaledWindow

BOX = FrequencyBox(1, 2, -0.1, 0)


def waves_of(physics, *materials, dimension=2, corners=()):
    """Region 0 has the index 1, and touches each of the others. Every region has the volume 1."""
    frame = Frame((0.0,) * dimension, 1.0)
    background = Material(index=1)
    media = [
        Medium(f"region {region}", material, background, PHYSICS[physics], frame, frame.center)
        for region, material in enumerate([background, *materials])
    ]
    structure = ScaledStructure(frame, tuple(media), ScaledWindow(BOX), None, 1.0, 2 * np.pi)
    regions = structure.open_regions
    survey = Survey(
        volumes=dict.fromkeys(regions, 1.0),
        points=dict.fromkeys(regions, np.zeros((1, dimension))),
        interfaces=frozenset(frozenset([0, region]) for region in regions[1:]),
        corners=list(corners),
        walls=frozenset(structure.wall_regions),
        reach=dict.fromkeys(regions, 1.0),
    )
    return Waves(structure, survey)
