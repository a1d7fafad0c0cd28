"""The layered exterior, and its parts that deal with a truncation. exteriors/exterior.py describes the methods."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.truncation import Stored, Truncation
from fenics_resonances.exteriors.exterior import Exterior, SourcesOn
from fenics_resonances.exteriors.layered.equivalence_surface import field_beyond
from fenics_resonances.exteriors.layered.far_field import LayeredFarField
from fenics_resonances.exteriors.layered.half_spaces import HalfSpaces
from fenics_resonances.exteriors.layered.incident_waves import LayeredIncidentWaves
from fenics_resonances.exteriors.layered.sommerfeld import Sommerfeld
from fenics_resonances.exteriors.truncations.box_pml import BoxPml
from fenics_resonances.exteriors.truncations.open_ends import OpenEnds
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.exteriors.truncations.storing import without_deficiencies
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.scaled.structure import ScaledStructure

# Open ends have no stretch. This one, half way between a wave that travels and one that decays, says what is outgoing.
STRETCH_OF_OPEN_ENDS = 1 + 1j


def _box_and_stretch(truncation: Truncation, omega: complex | None = None) -> tuple[LayeredBox, complex]:
    """The box of one of the `LayeredTruncations`, and its factor 1 + iσ: on the branch of ω, or else on its own."""
    if isinstance(truncation, OpenEnds):
        return truncation.domain, STRETCH_OF_OPEN_ENDS
    assert isinstance(truncation, BoxPml)
    strength = truncation.strength if omega is None else truncation.strength_at(omega)
    return truncation.domain, 1 + 1j * strength


@dataclass(frozen=True)
class LayeredTruncations:
    """A PML round a box, or in 1D the exact map of each end."""

    structure: ScaledStructure

    def _box(self, requirements: Requirements) -> LayeredBox:
        """The box round the shapes and the planes, which reaches at least to any radius that the user gives."""
        assert self.structure.slabs
        is_meridian = bool(self.structure.frame.meridian)
        return LayeredBox.around(requirements.extent, requirements.margin, self.structure.slabs, is_meridian)

    def chosen(self, requirements: Requirements) -> Truncation:
        if isinstance(requirements.domain, LayeredBox):
            return BoxPml.chosen(requirements, requirements.domain)
        box = self._box(requirements)
        if requirements.kind == "dtn":
            return OpenEnds(box)
        return BoxPml.chosen(requirements, box)

    def restored(self, stored: Stored) -> Truncation:
        assert self.structure.slabs
        settings = dict(without_deficiencies(stored))
        domain = settings.pop("domain")
        lower, upper = tuple(domain["lower"]), tuple(domain["upper"])
        box = LayeredBox(lower, upper, domain["margin"], self.structure.slabs)
        return BoxPml(box, **settings) if "strength" in settings else OpenEnds(box)


@dataclass(frozen=True)
class LayeredContinuation:
    """The field beyond the mesh, from an equivalence surface."""

    structure: ScaledStructure

    def __call__(
        self,
        space: Space,
        truncation: Truncation,
        omega: complex,
        field: np.ndarray,
        points: np.ndarray,
        is_derivative: bool,
    ) -> np.ndarray:
        box, stretch = _box_and_stretch(truncation, omega)
        return field_beyond(self.structure, space, box, stretch, omega, field, points, is_derivative)


@dataclass(frozen=True)
class LayeredAirPoints:
    """Points in the first transparent half-space, where Sommerfeld's integral gives the field."""

    structure: ScaledStructure
    ends: HalfSpaces

    def _sommerfeld(self, truncation: Truncation) -> Sommerfeld:
        box, stretch = _box_and_stretch(truncation)
        return Sommerfeld(self.structure, self.ends.transparent[0], box, stretch)

    def points(self, space: Space, truncation: Truncation) -> np.ndarray:
        """No wave of the layers enters a carved wall, so there are none then."""
        centres = space.partition.whole.corners.mean(axis=1)
        regions = self.structure.reference.region_at(centres)
        is_carved = np.isin(regions, self.structure.wall_regions).any()
        if self.ends.transparent and not is_carved:
            sommerfeld = self._sommerfeld(truncation)
            if sommerfeld.is_reliable:
                return sommerfeld.points
        return np.empty((0, self.structure.dimension))

    def field(
        self, space: Space, sources_on: SourcesOn, omega: np.ndarray, truncation: Truncation
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._sommerfeld(truncation).at_points(sources_on(space), omega, space.sector)


def layered_exterior(structure: ScaledStructure, free: Exterior) -> Exterior:
    """The exterior of a structure with layers. `free` is that of its background without them."""
    ends = HalfSpaces(structure)
    return Exterior(
        key="layers",
        truncations=LayeredTruncations(structure),
        air_points=LayeredAirPoints(structure, ends),
        far_field=LayeredFarField(structure, ends, free.far_field),
        incident=LayeredIncidentWaves(structure, ends, free.incident),
        continuation=LayeredContinuation(structure),
    )
