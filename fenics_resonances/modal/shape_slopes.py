"""dω/dp for a length p of the shapes.

Moving all of space by V δp is the same as changing the materials by tensors, which only have ∇V in them. So the slope
is an integral over the volume, not over the interfaces. It stays finite at a sharp edge, needs no field on a metal's
surface, and converges as fast as the frequency does (Hiptmair, Paganini and Sargheini, BIT 55, 459, 2015).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import InputError, ShortfallWarning
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.formulations.materials import sum_of_products
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.layout import sections
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.motion import STEP, ContactError
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.motion import Motion, mesh_motions
from fenics_resonances.meshing.reference import lagrange, quadrature, tabulate
from fenics_resonances.modal.sensitivity import first_order_slopes
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import on_root, total_of, warn_once
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.parameters import with_steps
from fenics_resonances.scaled.coefficients import Coefficients

# Two motions of the mesh give the same slope for an exact mode, so their difference measures its error.
STIFFENINGS = (1.0, 0.5)
# That may be this share of the slope. A slope counts as at least the second share of ω over the structure's radius.
SLOPE_TOLERANCE, WEAKEST_SLOPE = 0.03, 0.03
# Only to see how fast the shapes move, p changes by this share of the structure's radius.
TRIAL_STEP = 1e-8


def names_a_length(problem: Problem, name: str) -> bool:
    """Whether it is the key of a number of a shape, a layer or the lattice, and not the name of a material."""
    is_key = name.lower().startswith(("shapes[", "layers[", "lattice."))
    return is_key and not name.lower().endswith(".material") and name not in problem.materials


def _bodies_after(problem: Problem, rates: Mapping[str, float], step: float) -> list[Shape]:
    return with_steps(problem, {key: rate * step for key, rate in rates.items()}).bodies


def _step(problem: Problem, rates: Mapping[str, float], frame: Frame) -> float:
    """The change of p that moves the shapes by about `STEP`, also if p is an angle or the pitch of many copies."""
    fastest_key = max(map(abs, rates.values()))
    trial = TRIAL_STEP * frame.length / fastest_key
    boxes = [[body.bounding_box() for body in _bodies_after(problem, rates, sign * trial)] for sign in (1, -1)]
    speed = abs(np.diff(boxes, axis=0)).max() / (2 * trial)
    # A fillet or a turn may leave every box as it is.
    least_speeds = [abs(rate) * (np.radians(frame.length) if "angle" in key else 1) for key, rate in rates.items()]
    return STEP * frame.length / max(speed, *least_speeds)


def _check_keys(problem: Problem, rates: Mapping[str, float]) -> None:
    for key in rates:
        if key.lower().startswith("lattice"):
            raise InputError(f"parameter {key}: slopes by the lattice's vectors or bloch aren't offered; use sweep")
    if not problem.shapes:
        raise InputError("parameter: only shapes have slopes by their lengths, and this problem has none; use sweep")
    for key in rates:
        if not key.lower().startswith("shapes") or ".material" in key.lower():
            raise InputError(
                f"parameter {key}: it is no length of a shape. For a material, give its name alone; for a layer's "
                "bounds, use sweep"
            )
    if not any(rates.values()) or not np.isfinite(list(rates.values())).all():
        raise InputError("parameter: give each key a finite rate, and not all of them 0")


def _motions(solution: Solution, shapes: Sequence[Sequence[Shape]], name: str) -> list[Motion]:
    frame, cells = solution.structure.frame, solution.space.partition.whole
    if frame.meridian and any(len(sections(each, frame)) < len(each) for each in shapes):
        raise InputError(f'parameter {name}: it breaks the symmetry round the axis; solve with symmetry = "none"')
    try:
        return mesh_motions(cells, shapes, solution.structure, solution.truncation.domain, STIFFENINGS)
    except ContactError:
        raise InputError(
            f"parameter {name}: it moves a face that touches, or is flush with, another shape or a layer, or it "
            "changes the kind of a surface, as from a ball to a spheroid. Give all the keys that keep the faces "
            'together, each with its rate, like {"shapes[0].height": 1, "shapes[0].center[2]": 0.5}, or use sweep'
        ) from None
    except GeometryError as failure:
        raise InputError(f"parameter {name}: {failure}") from None


def _deformation(kind: Kind, gradient: np.ndarray) -> np.ndarray:
    """The rate at which ∫ a·b changes for two fields that move along, from ∇V by (cell, point, component, direction).

    Volumes grow at div V. A gradient or E transforms with the inverse Jacobian, and a curl with the Jacobian over its
    determinant.
    """
    divergence = np.trace(gradient, axis1=-2, axis2=-1)[..., None, None]
    if kind is Kind.SCALAR:
        return divergence
    polar = divergence * np.eye(gradient.shape[-1]) - gradient - gradient.mT
    return polar if kind is Kind.POLAR else -polar


@dataclass(frozen=True)
class _MovingMesh:
    """A `Perturbation` of a solution. `shapes` are as for `normal_speeds`."""

    solution: Solution
    motion: Motion
    shapes: Sequence[Sequence[Shape]]

    @property
    def _degree(self) -> int:
        return 2 * self.solution.space.degree + 2

    def _velocity(self, patch: Patch) -> tuple[np.ndarray, np.ndarray]:
        """V in space by (cell, point, component), and ∇V by (cell, point, component, direction)."""
        space, meridian = self.solution.space, self.solution.structure.frame.meridian
        cell_type = space.cells.cell_type
        table = tabulate(lagrange(cell_type, self.motion.order, True), quadrature(cell_type, self._degree)[0], 1)
        at_nodes = self.motion.velocities[space.partition.numbers[patch.cells]]
        by_component = np.einsum("kpn,cnx->xcpk", table, at_nodes, optimize=True)
        values, gradients = zip(*(patch.geometric(each[..., 0], each[..., 1:]) for each in by_component))
        velocity, gradient = np.stack(values, axis=2), np.stack(gradients, axis=2)
        if not meridian:
            return velocity, gradient
        # V = V_r e_r + V_z e_z, and e_r turns with the azimuth.
        places, azimuths = meridian.from_space(patch.points)
        directions = meridian.directions(azimuths)
        in_plane, around = directions[..., ::2, :], directions[..., 1:2, :]
        hoop_strain = (velocity[..., 0] / places[..., 0])[..., None, None]
        return meridian.to_space(velocity, azimuths), in_plane.mT @ gradient + hoop_strain * around.mT @ around

    def _change_of_profile(self, patch: Patch, velocity: np.ndarray) -> Coefficients:
        """Of a graded material's ρ and η, at points that move along. Its formula moves with the shape's centre."""
        medium, (_, ahead, behind) = self.solution.structure.media[patch.region], self.shapes
        later, earlier = [
            replace(medium, origin=tuple(bodies[patch.region - 1].origin)).profile(patch.points + step * velocity)
            for bodies, step in ((ahead, STEP), (behind, -STEP))
        ]
        return later.minus(earlier).scaled(1 / (2 * STEP)).with_frequency_axis()

    def _on_patch(self, patch: Patch, omega: complex, vectors: Eigenvectors) -> np.ndarray:
        medium, frequency = self.solution.structure.media[patch.region], np.array([omega])
        velocity, gradient = self._velocity(patch)
        rho, eta = medium.at(patch.points, frequency).isotropic()[..., 0]
        of_values, of_derivatives = self.solution.space.kinds
        shape = (*patch.weights.shape, -1, vectors.count)

        def moved(weight: np.ndarray, values: Eigenvectors, kind: Kind) -> np.ndarray:
            deformation = (weight * patch.weights)[..., None, None] * _deformation(kind, gradient)
            return sum_of_products(values.left, deformation @ values.right.reshape(shape))

        matrix = moved(rho, vectors.mapped(patch.derivatives), of_derivatives)
        matrix -= omega**2 * moved(eta, vectors.mapped(patch.values), of_values)
        if medium.material.graded:
            changes = self._change_of_profile(patch, velocity)
            matrix += self.solution.scatterer.formulation.perturbation(patch, changes, frequency, vectors)
        return matrix

    def __call__(self, sector: Sector, omega: complex, vectors: Eigenvectors) -> np.ndarray:
        space = self.solution.space.in_sector(sector)
        patches = space.patches(self.solution.structure.open_regions, self._degree)
        nothing = np.zeros((vectors.count, vectors.count), complex)
        return total_of(space.comm, lambda: sum((self._on_patch(patch, omega, vectors) for patch in patches), nothing))


def _doubts_of_accuracy(solution: Solution, columns: list[int], slopes: np.ndarray, others: np.ndarray) -> list[str]:
    scales = np.maximum(abs(slopes), WEAKEST_SLOPE * abs(solution.omega[columns]))
    errors = abs(others - slopes) / scales
    doubtful = np.array(columns, int)[errors > SLOPE_TOLERANCE]
    if not len(doubtful):
        return []
    return [
        f"the slopes of the resonances {', '.join(map(str, doubtful))} are uncertain by up to {errors.max():.0%}; "
        "solve with a tighter tolerance"
    ]


def shape_derivatives(
    problem: Problem, solution: Solution, errors: dict[int, float], rates: Mapping[str, float]
) -> np.ndarray:
    """dω/dp in the user's units. Collective.

    Args:
        errors: The error estimate of each resonance, by its column.
        rates: For each key of the shapes that changes with p, its derivative by p.
    """
    structure, comm = solution.structure, solution.space.comm
    _check_keys(problem, rates)
    step = on_root(comm, lambda: _step(problem, rates, structure.frame))
    shapes = on_root(comm, lambda: [_bodies_after(problem, rates, sign * step) for sign in (0, 1, -1)])
    motions = on_root(comm, lambda: _motions(solution, shapes, ", ".join(rates)))
    (slopes, doubts), (others, _) = (
        first_order_slopes(solution, errors, _MovingMesh(solution, motion, shapes)) for motion in motions
    )
    warn_once(comm, doubts + _doubts_of_accuracy(solution, list(errors), slopes, others), ShortfallWarning)
    return slopes * structure.frequency * STEP / step
