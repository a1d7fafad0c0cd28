"""The choice of a truncation for a ball of air."""

from fenics_resonances.assembly.truncation import Stored, Truncation
from fenics_resonances.exteriors.truncations.dtn import DtN
from fenics_resonances.exteriors.truncations.enclosure import Enclosure
from fenics_resonances.exteriors.truncations.radial_pml import RadialPml
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.exteriors.truncations.storing import without_deficiencies


def _radius(requirements: Requirements) -> float:
    """The radius of a supplied mesh, or else the user's, or else one that leaves a margin round the unit ball."""
    if requirements.domain is not None:
        return requirements.domain.reach
    if requirements.settings.radius is not None:
        return requirements.settings.radius / requirements.length
    return max(1 + requirements.margin, requirements.least_radius)


class UniformTruncations:
    """`Truncations` on a sphere: the DtN map or the radial PML, or nothing round a supplied mesh of a cavity."""

    def chosen(self, requirements: Requirements) -> Truncation:
        radius = _radius(requirements)
        if requirements.domain is not None and requirements.waves.survey.is_cavity:
            return Enclosure(radius)
        if requirements.kind == "dtn":
            return DtN.chosen(requirements, radius)
        return RadialPml.chosen(requirements, radius)

    def restored(self, stored: Stored) -> Truncation:
        if "enclosure" in stored:
            return Enclosure(stored["enclosure"])
        if "harmonics" in stored:
            return DtN.from_stored(stored)
        return RadialPml(**without_deficiencies(stored))
