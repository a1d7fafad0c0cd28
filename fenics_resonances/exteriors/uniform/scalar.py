"""The uniform exterior of scalar waves, put together from its parts."""

from functools import partial

from fenics_resonances.exteriors.exterior import Exterior
from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.uniform.air_points import UniformAirPoints
from fenics_resonances.exteriors.uniform.far_field import UniformFarField
from fenics_resonances.exteriors.uniform.green_function import UniformGreenFunction
from fenics_resonances.exteriors.uniform.incident_waves import UniformIncidentWaves
from fenics_resonances.exteriors.uniform.radial_sums import sum_outside_unit_ball
from fenics_resonances.exteriors.uniform.truncations import UniformTruncations
from fenics_resonances.scaled.structure import ScaledStructure


def uniform_exterior(structure: ScaledStructure) -> Exterior:
    """The exterior of a structure without layers, for scalar waves in any dimension."""
    waves = FREE_WAVES[structure.dimension]
    frame = structure.frame
    far_field = UniformFarField(waves, frame)
    return Exterior(
        truncations=UniformTruncations(),
        air_points=UniformAirPoints(waves, frame, partial(sum_outside_unit_ball, waves)),
        far_field=far_field,
        incident=UniformIncidentWaves(waves, frame, far_field),
        green_function=UniformGreenFunction(waves),
    )
