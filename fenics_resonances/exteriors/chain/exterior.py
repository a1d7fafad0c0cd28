"""The exterior of a chain, put together from its parts. exteriors/exterior.py describes the methods."""

from fenics_resonances.exteriors.chain.far_field import ChainFarField
from fenics_resonances.exteriors.chain.pml import ChainTruncations
from fenics_resonances.exteriors.chain.radiation import ChainAirPoints, ChainContinuation
from fenics_resonances.exteriors.exterior import Exterior
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.scaled.structure import ScaledStructure


def chain_exterior(structure: ScaledStructure, formulation: Formulation, free: Exterior) -> Exterior:
    """The exterior of a structure with one period in 3D, with or without layers.

    Args:
        structure: The chain's.
        formulation: It gives the sources from which the field beyond the mesh is summed.
        free: The exterior of the background alone.
    """
    return Exterior(
        key="lattice",
        truncations=ChainTruncations(structure),
        air_points=ChainAirPoints(structure),
        far_field=ChainFarField(structure),
        incident=free.incident,
        has_point_sources=False,
        continuation=ChainContinuation(structure, formulation),
    )
