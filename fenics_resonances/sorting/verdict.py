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

# The status of a mode that passes every test.
RESONANCE = "resonance"
# The status of a rejected mode that the PML has added.
PML_ADDED = "pml"
# The status of any other rejected mode.
SPURIOUS = "spurious"
# A mode is rejected if another degree has no eigenvalue within this relative distance.
# A coarse mesh can move a mode of high Q by several percent and leave its field in the air almost right.
MOST_CHANGE = 1e-2
# A mode that drifts more than this with a PML's stretch is rejected.
MOST_DRIFT = 0.03
# A combination of such modes that drifts less than this may be a resonance. Those of the PML alone drift by their phase
# velocity's share of the group's.
LEAST_DRIFT_OF_PML = 0.2


@dataclass(frozen=True)
class Evidence:
    """What the tests measured on one eigenpair.

    Attributes:
        indicator: The largest |u - Ku| at the air points, over the largest |u| there. NaN if that test
            doesn't apply.
        paper_indicator: The same residual for a mode of unit L² norm, in the user's length unit.
        mostly_in_pml: Whether the mean of |u|² is larger in the PML than in the physical domain.
        mesh_bound: Whether the mode lives on the scale of the cells.
        unstable: Whether another degree has no eigenvalue within `MOST_CHANGE` of this one.
        drift: |∂ log ω / ∂ log s| for the stretch s of a PML round layers, and otherwise 0.
    """

    indicator: float
    paper_indicator: float
    mostly_in_pml: bool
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
        return PML_ADDED if self.mostly_in_pml else SPURIOUS


def modes_of_pml(drifts: np.ndarray) -> np.ndarray:
    """Which modes are shown to be the PML's, from the matrix of `Effects`.

    A resonance that mixes with such a mode gives two that drift. But then a combination of them doesn't.
    """
    is_drifting = abs(drifts.diagonal()) > MOST_DRIFT
    among_them = drifts[np.ix_(is_drifting, is_drifting)]
    least_drift = abs(np.linalg.eigvals(among_them)).min(initial=np.inf)
    return is_drifting & (least_drift > LEAST_DRIFT_OF_PML)


def _squared_norms(space: Space, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """∫|u|² by (part, field) and the volume by part, for the physical domain and then the PML. Collective."""
    count = fields.shape[1]
    norms = np.zeros((2, count))
    volumes = np.zeros(2)
    regions = np.unique(space.cells.regions).tolist()
    for patch in space.patches(regions, 2 * space.degree, FEW_POINTS):
        weights = patch.weights.ravel()
        values = patch.values(fields).reshape(len(weights), -1, count)
        squares = (values.real**2 + values.imag**2).sum(axis=1)
        part = 1 if patch.region == PML else 0
        norms[part] += weights @ squares
        volumes[part] += weights.sum()
    return total(space.comm, norms), total(space.comm, volumes)


def examine(
    scatterer: Scatterer,
    space: Space,
    truncation: Truncation,
    omega: np.ndarray,
    fields: np.ndarray,
    *,
    mesh_bound: np.ndarray,
    changes: np.ndarray,
    drifts: np.ndarray,
) -> list[Evidence]:
    """Run the paper's tests on some modes, and join them with the others. Collective.

    Args:
        omega: The eigenvalues, of the shape (modes,).
        fields: Their right vectors on `space`, by (row, mode), with ghost rows.
        mesh_bound: Which of them live on the scale of the cells.
        changes: Each one's relative distance from the nearest eigenvalue of another degree.
        drifts: Each one's |∂ log ω / ∂ log s| for a PML's stretch s.
    """
    if not len(omega):
        return []
    residuals = sampled_residuals(scatterer, space, truncation, omega, fields)
    indicators = residuals.indicators
    squared_norms, volumes = _squared_norms(space, fields)
    physical, in_pml = squared_norms
    physical_volume, pml_volume = volumes
    mostly_in_pml = in_pml * physical_volume > physical * pml_volume

    # The paper's norm is over all the mirror images of the mesh, and in the user's length unit.
    frame = scatterer.structure.frame
    unit_volume = frame.length**scatterer.structure.dimension
    norms = np.sqrt((physical + in_pml) * frame.copies * unit_volume)
    paper_indicators = residuals.largest / norms

    found = []
    for mode in range(len(omega)):
        evidence = Evidence(
            indicator=float(indicators[mode]),
            paper_indicator=float(paper_indicators[mode]),
            mostly_in_pml=bool(mostly_in_pml[mode]),
            mesh_bound=bool(mesh_bound[mode]),
            unstable=bool(changes[mode] > MOST_CHANGE),
            drift=float(drifts[mode]),
        )
        found.append(evidence)
    return found
