"""In words, each way in which a result is not complete, clean and within the tolerance."""

import numpy as np

from fenics_resonances.assembly.pml import Layer
from fenics_resonances.solver.assessment import Assessment
from fenics_resonances.solver.task import Task
from fenics_resonances.structure.corners import corner_exponents

POINT_NAMES = {"pole": "a pole of ε", "zero": "a zero of ε", "plasmon": "ε = minus a neighbour's"}
# Below this exponent, a corner's field is too nearly of infinite energy for any mesh.
LEAST_EXPONENT = 0.05
MOST_REFLECTION = 1e-2


def inherent_shortfalls(task: Task) -> list[str]:
    """Those that no refinement could remove."""
    structure, found = task.waves.structure, []
    for point in task.left_out:
        found.append(
            f"completeness not reached: resonances accumulate at {structure.describe(point.frequency)} "
            f"({POINT_NAMES[point.kind]}, {point.material}), so the square within "
            f"±{point.half_side * structure.frequency:.3g} of it is left out"
        )
    omega = structure.region.box.grid(120, 40).ravel()
    omega = omega[task.wanted(omega)] if task.waves.sign_changes else omega[:0]
    singular = omega[corner_exponents(task.waves, omega).min(axis=0, initial=1) < LEAST_EXPONENT]
    if len(singular):
        ends = (structure.describe(singular[i]) for i in (singular.real.argmin(), singular.real.argmax()))
        found.append(
            "completeness not reached: a sharp corner has a continuous spectrum from about {} to {}, near which "
            "resonances can't be resolved; round the corners with corner_radius".format(*ends)
        )
    if task.faceting_error > task.tolerance:
        found.append(
            f"tolerance not reached: the mesh's own geometry limits the accuracy to about {task.faceting_error:.1e}; "
            "mesh the curves finer, or at a higher order (gmsh.model.mesh.setOrder)"
        )
    return found


def _blind_spots(result: Assessment) -> list[str]:
    """Where the truncation is so poor that a resonance needn't appear at all."""
    truncation, structure, omega = result.plan.truncation, result.task.waves.structure, result.task.frequencies
    if isinstance(truncation, Layer):
        if (reflection := truncation.reflection(omega)).max() > MOST_REFLECTION:
            where = structure.describe(omega[reflection.argmax()])
            return [f"completeness not reached: the PML is too weak to show resonances near {where}"]
    elif structure.dimension > 1 and truncation.harmonics < (least := int(omega.real.max() * truncation.radius)):
        return [f"completeness not reached: the DtN map needs at least {least} harmonics in this window"]
    return []


def remaining_shortfalls(result: Assessment, reason: str, unconfirmed_mesh: bool = False) -> list[str]:
    """Those that refinement left, for the given reason."""
    task, found = result.task, _blind_spots(result)
    describe = task.waves.structure.describe

    def places(values: np.ndarray) -> str:
        return ", ".join(map(describe, values[:3])) + ", ..." * (len(values) > 3)

    accepted, omega = result.accepted, result.level.omega
    if len(inexact := accepted[result.errors[accepted] > task.tolerance + task.faceting_error]):
        if (result.level.boundary_errors[inexact] > task.tolerance).any():
            reason += "; the truncation is too weak: raise solver.harmonics or the PML's strength"
        found.append(
            f"tolerance not reached: {len(inexact)} of {len(accepted)} resonances have an error estimate over "
            f"{task.tolerance:g}, up to {result.worst(inexact):.1e}"
        )
    if len(result.doubtful):
        found.append(
            f"completeness not reached: {len(result.doubtful)} rejected modes may be, or may hide, "
            f"poorly resolved resonances, at {places(omega[result.doubtful])}"
        )
    if len(result.borderline):
        found.append(f"completeness not reached: {places(omega[result.borderline])} may lie inside the window's edge")
    if result.level.unproven:
        centers = np.array([tile.box.center for tile in result.level.unproven])
        found.append(f"completeness not reached: the search may have missed modes near {places(centers)}")
    if unconfirmed_mesh:
        found.append("completeness not reached: no two meshes agreed on which modes at the metal are true")
    return [f"{text} ({reason})" for text in found]
