"""The PML round a chain's unit cell. It lies on the four open faces, and repeats with the cell."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.truncation import Stored, Truncation
from fenics_resonances.exteriors.periodic.dtn import stored_cell
from fenics_resonances.exteriors.periodic.exterior import cell_round_shapes
from fenics_resonances.exteriors.truncations.box_faces import Face, absorbable
from fenics_resonances.exteriors.truncations.box_pml import BoxPml
from fenics_resonances.exteriors.truncations.box_stretch import MOST_ANGLE
from fenics_resonances.exteriors.truncations.requirements import Requirements
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.geometries.periods import periodic_axes
from fenics_resonances.scaled.chain_continuum import CLEARANCE, leaving_orders
from fenics_resonances.scaled.continuum import Continuum
from fenics_resonances.scaled.structure import ScaledStructure


class ChainPml(BoxPml):
    """A `BoxPml` for the wavenumbers q across a chain."""

    hidden_by_continuum = (
        "the window reaches the continuum of the chain's orders, behind which resonances are hidden; use a shallower "
        "window, or one that keeps clear of thresholds that lie close together, and leave out solver.pml_strength"
    )
    # Between two thresholds, only a narrow range of stretches may keep clear of both their curves.
    angles_tried = int(MOST_ANGLE / CLEARANCE)

    @staticmethod
    def _open_faces(
        requirements: Requirements, box: LayeredBox, continuum: Continuum, stretch: complex
    ) -> list[list[Face | None]]:
        waves = requirements.waves
        omega = absorbable(requirements.omega, continuum, stretch)
        is_periodic = periodic_axes(requirements.structure.frame.periods)
        distance = float(box.sides[~is_periodic].max() / 2)

        sideways = continuum.slow_waves(omega, stretch)
        if box.slabs.planes:
            # No guided wave is shorter than this.
            sideways = np.append(sideways, waves.largest_wavenumber_in_layers(omega) * omega / abs(omega))
        side = Face.of(sideways, stretch, distance)

        def end_in(half_space: int) -> Face | None:
            if half_space not in waves.regions:
                return None
            return Face.of(leaving_orders(waves, half_space, omega, stretch), stretch, distance)

        pairs: list[list[Face | None]] = [[side, side], [side, side]]
        pairs.append([end_in(box.slabs.regions[0]), end_in(box.slabs.regions[-1])])
        pairs[int(is_periodic.argmax())] = [None, None]
        return pairs


@dataclass(frozen=True)
class ChainTruncations:
    """The `Truncations` of a chain."""

    structure: ScaledStructure

    def chosen(self, requirements: Requirements) -> Truncation:
        return ChainPml.chosen(requirements, cell_round_shapes(requirements))

    def restored(self, stored: Stored) -> Truncation:
        settings = dict(stored)
        cell = stored_cell(settings.pop("domain"), self.structure)
        return ChainPml(cell, **settings)
