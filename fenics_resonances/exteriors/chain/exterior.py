"""The exterior of a chain, put together from its parts. exteriors/exterior.py describes the methods."""

from typing import NoReturn

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.chain.far_field import ChainFarField
from fenics_resonances.exteriors.chain.pml import ChainTruncations
from fenics_resonances.exteriors.chain.radiation import ChainAirPoints, ChainContinuation
from fenics_resonances.exteriors.exterior import Exterior
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.scaled.structure import ScaledStructure


class NoIncidentWaves:
    """The `IncidentWaves` of a chain, which refuse."""

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise InputError("lattice: the response of a chain in 3D isn't offered, only its resonances")

    direction = polarisation = emitted_power = plane_wave = forward_amplitude = _refuse


def chain_exterior(structure: ScaledStructure, formulation: Formulation) -> Exterior:
    """The exterior of a structure with one period in 3D, with or without layers."""
    return Exterior(
        key="lattice",
        truncations=ChainTruncations(structure),
        air_points=ChainAirPoints(structure),
        far_field=ChainFarField(structure),
        incident=NoIncidentWaves(),
        has_point_sources=False,
        continuation=ChainContinuation(structure, formulation),
    )
