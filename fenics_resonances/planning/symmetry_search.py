"""Which mirror planes a problem has, and whether its materials share its shapes' axis of revolution."""

from dataclasses import replace

import numpy as np

from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.geometries.domains import AIR, Slabs
from fenics_resonances.geometries.frame import Frame, Mirror, enclosing_frame
from fenics_resonances.geometries.mirrors import SAME_POINT, find_mirror
from fenics_resonances.geometries.survey import Survey
from fenics_resonances.problem.materials import Material
from fenics_resonances.problem.model import BACKGROUND, Problem
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.physics import PHYSICS
from fenics_resonances.scaled.stack import SAME_PLANE, visible_slabs


def _material_name(problem: Problem, region: int, given: str | Material) -> object:
    material = problem.material(given)
    if material.wall:
        return material.wall
    if material.graded or not isinstance(given, str):
        return region
    if given.strip().lower() == BACKGROUND or given == problem.background:
        return BACKGROUND
    return given


def material_names(problem: Problem) -> list[object]:
    """A label for each region, which is equal where two count as one material.

    Equal materials under two names stay apart, so that each can be varied by itself.
    """
    names: list[object] = [BACKGROUND]
    for region, (_, given) in enumerate(problem.uses(), 1):
        names.append(_material_name(problem, region, given))
    return names


def _is_invariant(problem: Problem, frame: Frame, region: int, matrices: np.ndarray, points: np.ndarray) -> bool:
    """Whether some rotations or reflections leave a body's coefficients at some points as they are."""
    shape = problem.bodies[region - 1]
    material = problem.material(shape.material)
    if not material.values:
        # Walls and dispersive models are isotropic.
        return True
    if isinstance(shape.material, str):
        key = f"materials.{shape.material}"
    else:
        key, _ = list(problem.uses())[region - 1]
    background = problem.material(problem.background)
    physics = PHYSICS[problem.physics]
    medium = Medium(key, material, background, physics, frame, tuple(shape.origin))
    return medium.has_symmetries(matrices, points)


def is_same_round_axis(problem: Problem, frame: Frame, survey: Survey) -> bool:
    """Whether all visible materials have the frame's axis of revolution, if it has one.

    Args:
        survey: In that frame. The materials are tried at its points.
    """
    rotations = Symmetry.of(frame).trial_rotations()
    if not len(rotations):
        return True
    for region, points in survey.points.items():
        is_body = 0 < region <= len(problem.bodies)
        if is_body and not _is_invariant(problem, frame, region, rotations, frame.in_space(points)):
            return False
    return True


def is_same_in_mirror(problem: Problem, frame: Frame, normal: np.ndarray) -> bool:
    """Whether each material is its own image. None is graded, so one body of each is tried, at one point."""
    reflection = np.eye(len(normal)) - 2 * np.outer(normal, normal)
    regions = {shape.material: region for region, shape in enumerate(problem.bodies, 1)}
    matrices = reflection[None]
    points = normal[None]
    return all(_is_invariant(problem, frame, region, matrices, points) for region in regions.values())


def _images_of_slabs(slabs: Slabs, names: list[object]) -> dict[int, int] | None:
    """The region of each slab's image in the plane at the height 0, by region. None if they aren't symmetric."""
    planes = np.array(slabs.planes)
    if abs(planes + planes[::-1]).max(initial=0) > SAME_PLANE:
        return None
    images = {AIR: AIR}
    for region, image in zip(slabs.regions, reversed(slabs.regions)):
        known_image = images.setdefault(region, image)
        if known_image != image or names[region] != names[image]:
            return None
    return images


def images_of_layers(problem: Problem, frame: Frame) -> list[int] | None:
    """The region of each layer's image in the level plane through the frame's centre; None if they aren't symmetric."""
    slabs = visible_slabs(problem, frame, len(problem.bodies))
    if not slabs:
        return []
    images = _images_of_slabs(slabs, material_names(problem))
    if images is None:
        return None
    first = len(problem.bodies) + 1
    regions = range(first, first + len(problem.all_layers))
    return [images.get(region, region) for region in regions]


def may_use_mirrors(problem: Problem) -> bool:
    """A discretisation that the user has fixed stays as it is asked for."""
    settings = problem.solver
    if settings.symmetry == "none":
        return False
    if settings.mesh_size or settings.degree or settings.cell_type or settings.harmonics is not None:
        return False
    return not any(problem.material(shape.material).graded for shape in problem.bodies)


def with_mirrors(problem: Problem, frame: Frame) -> Frame:
    """The frame with the coordinate planes in which the structure is symmetric, and its centre moved onto them."""
    if not may_use_mirrors(problem):
        return frame
    symmetry = Symmetry.of(frame)
    shapes, origin = symmetry.meshed_shapes(problem.bodies)
    # Names count too, so that each can be varied by itself.
    materials = [shape.material for shape in problem.bodies]
    vertical = frame.mesh_dimension - 1
    center = np.array(frame.center)
    mirrors = []
    for axis in symmetry.mirror_axes:
        normal = frame.in_space(np.eye(frame.mesh_dimension)[axis])
        if not is_same_in_mirror(problem, frame, normal):
            continue
        found = find_mirror(shapes, materials, axis)
        if not found:
            continue
        position, image_numbers = found
        shift = (position - origin[axis]) * normal
        images = [number + 1 for number in image_numbers]
        if axis == vertical:
            shifted = replace(frame, center=tuple(center + shift))
            of_layers = images_of_layers(problem, shifted)
            if of_layers is None:
                continue
            images += of_layers
        if problem.solver.center and np.linalg.norm(shift) >= SAME_POINT * frame.length:
            continue
        center = center + shift
        mirrors.append(Mirror(axis, tuple(images)))
    if not mirrors:
        return frame
    hulls = [shape.hull() for shape in problem.bodies]
    moved = enclosing_frame(hulls, center.tolist())
    return replace(moved, meridian=frame.meridian, mirrors=tuple(mirrors))
