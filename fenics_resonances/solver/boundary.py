"""The radius, the harmonics and the PML that should meet the tolerance."""

import numpy as np

from fenics_resonances.assembly.dtn import DtN
from fenics_resonances.assembly.pml import Layer
from fenics_resonances.errors import InputError
from fenics_resonances.forms.pml import fifth_order_ramp
from fenics_resonances.solver.task import Task

MOST_HARMONICS = {1: 0, 2: 500, 3: 60}


def choose_radius(task: Task, cell: float) -> float:
    """A ring of air about one cell thick: more would only breed spurious modes."""
    structure, given = task.waves.structure, task.problem.solver.radius
    if task.supplied:
        return task.supplied.radius
    if given:
        return given / structure.frame.length
    return 1 + float(np.clip(cell, 0.15, {1: 0.2, 2: 0.35, 3: 0.5}[structure.dimension]))


def choose_dtn(task: Task, radius: float, accuracy: float) -> DtN:
    """The order from which a wave is too weak, after crossing the ring and back, to matter (WKB)."""
    structure, harmonics = task.waves.structure, task.problem.solver.harmonics
    if harmonics is None:
        k, r = abs(task.frequencies).max(), np.linspace(1, radius, 50)
        orders = np.arange(MOST_HARMONICS[structure.dimension] + 1)
        decay = 2 * np.trapezoid(np.sqrt(np.maximum((orders[:, None] + 1) ** 2 / r**2 - k**2, 0)), r)
        enough = (decay >= -np.log(30 * accuracy)) & (orders >= k * radius + 2)
        harmonics = int(orders[enough][0] if enough.any() else orders[-1])
    return DtN(radius, harmonics, structure.region.surroundings, max(1e-3 * accuracy, 1e-13))


def choose_layer(task: Task, radius: float, accuracy: float) -> Layer:
    """A PML that reflects little at the window's lowest and deepest corner, whose own modes lie below that."""
    settings, length = task.problem.solver, task.waves.structure.frame.length
    ramp, outer = ((r or 0) / length for r in (settings.pml_ramp_radius, settings.pml_outer_radius))
    for key, value in (("pml_ramp_radius", ramp), ("pml_outer_radius", outer)):
        if 0 < value <= radius:
            raise InputError(f"solver.{key}: must be beyond the PML's start at {radius * length:.6g}")
    outer = outer or (ramp + 0.3 if ramp else radius + 1)
    omega = task.frequencies
    needed = ((np.log(300 / accuracy) / 2 - omega.imag * (outer - radius)) / (omega.real * outer)).max()
    strength = settings.pml_strength or float(max(needed, 1 + 2 * (-omega.imag / omega.real).max()))
    return Layer(radius, ramp or radius + 0.75 * (outer - radius), outer, strength)


def choose_shells(task: Task, layer: Layer, degree: int, phase: float) -> tuple[float, ...]:
    """Radii for the PML's cells: each wave is resolved in the stretched radius until it has decayed."""
    size = task.problem.solver.mesh_size
    if size:
        phase = max(phase, abs(task.frequencies).max() * size / task.waves.structure.frame.length)
    omega, shells = task.frequencies[:, None], [layer.radius]
    for start, end in ((layer.radius, layer.ramp_radius), (layer.ramp_radius, layer.outer_radius)):
        r = np.linspace(start, end, 400)
        if size and task.problem.solver.pml_strength:
            cells = (r - start) * task.waves.structure.frame.length / size
        else:
            ramp = fifth_order_ramp(np.minimum((r - layer.radius) / (layer.ramp_radius - layer.radius), 1))[0]
            stretched = (1 + 1j * layer.strength * ramp) * r
            slope = np.gradient(stretched, r)
            strength = np.exp(-np.minimum((omega * (stretched - layer.radius)).imag / degree, 50))
            # Cells for each unit of r: for the waves, for the harmonics' powers of r̃, and for 1/α.
            rate = abs(omega * slope) + 2 * abs(slope / stretched) + 3 * abs(np.gradient(slope, r) / slope)
            cells = np.append(0, np.cumsum((rate * strength).max(axis=0)[1:] * np.diff(r))) / (0.7 * phase)
        count = max(int(np.ceil(cells[-1] - 1e-9)), 1)
        shells += [*np.interp(np.arange(1, count) * cells[-1] / count, cells, r).tolist(), end]
    return tuple(shells)
