"""The status of each eigenpair."""

import math
from dataclasses import dataclass

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.meshing.cells import PML
from fenics_resonances.parallel import total
from fenics_resonances.scatterer import Scatterer
from fenics_resonances.sorting.indicator import sampled_residuals

RESONANCE, SPURIOUS, PML_ADDED = "resonance", "spurious", "pml"
# A coarse mesh can move a mode of high Q by several percent and leave its field in the air almost right.
MOST_CHANGE = 1e-2
# A mode that drifts more than this with a PML's stretch is rejected. A combination of such modes that drifts less than
# the second value may be a resonance. Those of the PML alone drift by their phase velocity's share of the group's.
MOST_DRIFT, LEAST_DRIFT_OF_PML = 0.03, 0.2


@dataclass(frozen=True)
class Evidence:
    """What the tests measured on one eigenpair.

    Attributes:
        indicator: The largest |u - Ku| at the air points, over the largest |u| there. NaN if that test
            doesn't apply.
        paper_indicator: The same residual for a mode of unit L² norm, in the user's length unit.
        in_layer: Whether the mean of |u|² is larger in the PML than in the physical domain.
        mesh_bound: Whether the mode lives on the scale of the cells.
        unstable: Whether another degree has no eigenvalue within `MOST_CHANGE` of this one.
        drift: |∂ log ω / ∂ log s| for the stretch s of a PML round layers, and otherwise 0.
    """

    indicator: float
    paper_indicator: float
    in_layer: bool
    mesh_bound: bool
    unstable: bool
    drift: float = 0.0

    def passes_indicator(self, threshold: float) -> bool:
        """A mode that couldn't be tested is left to the other tests."""
        return math.isnan(self.indicator) or self.indicator <= threshold

    def status(self, threshold: float) -> str:
        """A true mode of low Q grows into the PML, so the PML rule only names what the indicator rejects."""
        if self.drift > MOST_DRIFT:
            return PML_ADDED
        if self.passes_indicator(threshold) and not (self.mesh_bound or self.unstable):
            return RESONANCE
        return PML_ADDED if self.in_layer else SPURIOUS


def modes_of_pml(drifts: np.ndarray) -> np.ndarray:
    """Which modes are shown to be the PML's, from the matrix of `Effects`.

    A resonance that mixes with such a mode gives two that drift. But then a combination of them doesn't.
    """
    drifting = abs(drifts.diagonal()) > MOST_DRIFT
    least = abs(np.linalg.eigvals(drifts[np.ix_(drifting, drifting)])).min(initial=np.inf)
    return drifting & (least > LEAST_DRIFT_OF_PML)


def _squared_norms(space: Space, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """∫|u|² of each field and the volume, each for the physical domain and for the PML. Collective."""
    norms, volumes = np.zeros((2, fields.shape[1])), np.zeros(2)
    for patch in space.patches(np.unique(space.cells.regions).tolist(), 2 * space.degree, FEW_POINTS):
        values = patch.values(fields).reshape(patch.weights.size, -1, fields.shape[1])
        norms[int(patch.region == PML)] += patch.weights.ravel() @ (values.real**2 + values.imag**2).sum(axis=1)
        volumes[int(patch.region == PML)] += patch.weights.sum()
    return total(space.comm, norms), total(space.comm, volumes)


def examine(
    scatterer: Scatterer,
    space: Space,
    truncation: Truncation,
    omega: np.ndarray,
    fields: np.ndarray,
    mesh_bound: np.ndarray,
    changes: np.ndarray,
    drifts: np.ndarray,
) -> list[Evidence]:
    """Run the paper's tests, and join them with the others. Collective.

    Args:
        changes: Each mode's relative distance from the nearest eigenvalue of another degree.
    """
    if not len(omega):
        return []
    structure = scatterer.structure
    residuals = sampled_residuals(scatterer, space, truncation, omega, fields)
    (physical, layer), (physical_volume, layer_volume) = _squared_norms(space, fields)
    norms = np.sqrt((physical + layer) * structure.frame.copies * structure.frame.length**structure.dimension)
    in_layer = layer * physical_volume > physical * layer_volume
    columns = (residuals.indicators, residuals.largest / norms, in_layer, mesh_bound, changes > MOST_CHANGE, drifts)
    return [Evidence(*row) for row in zip(*(column.tolist() for column in columns))]
