"""The frame round a problem's shapes, with any axis of revolution and mirror planes, and their survey in it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.domains import AIR, Slabs
from fenics_resonances.geometries.frame import Frame, Mirror, enclosing_frame, frame_round_axis
from fenics_resonances.geometries.layout import sections
from fenics_resonances.geometries.mirrors import SAME_POINT, find_mirror
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.geometries.solids import common_axes
from fenics_resonances.geometries.survey import Survey, survey_shapes
from fenics_resonances.meshing.supplied import LEAST_CLEARANCE
from fenics_resonances.problem.materials import Material
from fenics_resonances.problem.model import BACKGROUND, Problem
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.physics import PHYSICS
from fenics_resonances.scaled.stack import SAME_PLANE, visible_slabs
from fenics_resonances.scaled.structure import check_reach_of_layers

# Of the structure's radius: a hundred times OpenCASCADE's own tolerance.
SMALLEST_SHAPE = 1e-5
# In the same measure, OpenCASCADE joins what is nearer than the first, and a gap needs the second.
TOUCHING, THINNEST_SLIVER = 1e-7, 1e-4
# A material is the same round the axis if it is at these azimuths, of which no two are related.
TRIED_AZIMUTHS = np.arange(24.0) ** 1.5


def _keyed_bodies(problem: Problem) -> list[tuple[str, Shape]]:
    return [(key.removesuffix(".material"), body) for (key, _), body in zip(problem.uses(), problem.bodies)]


def _check_sizes(problem: Problem, frame: Frame) -> None:
    for key, shape in _keyed_bodies(problem):
        if not shape.width >= SMALLEST_SHAPE * frame.length:
            raise InputError(
                f"{key}: {shape.width:.3g} wide, under {SMALLEST_SHAPE:g} of the structure's radius "
                f"{frame.length:.3g}, which is too small to mesh; are all lengths in one unit?"
            )
    radius = problem.solver.radius
    has_walls = any(problem.material(given).wall for _, given in problem.uses())
    # In 1D the kernel isn't singular, so the air points may lie on the resonator's ends.
    if radius and radius < (LEAST_CLEARANCE if len(frame.center) > 1 or has_walls else 1 - 1e-12) * frame.length:
        raise InputError(
            f"solver.radius: {radius:g} cuts or touches a resonator; they reach {frame.length:.6g} from the centre "
            f"{[round(c, 9) for c in frame.center]}. Use about {1.3 * frame.length:.3g}, or leave it out"
        )


def _slabs(problem: Problem, frame: Frame) -> Slabs | None:
    return visible_slabs(problem, frame, len(problem.bodies))


def _check_planes(problem: Problem, frame: Frame) -> None:
    """The mesh can't fill a sliver between a plane of the layers and a shape."""
    slabs, height = _slabs(problem, frame), frame.center[-1]
    for plane in slabs.planes if slabs else ():
        bound = height + plane * frame.length
        for key, shape in _keyed_bodies(problem):
            gap = abs(shape.bounding_box()[:, -1] - bound).min()
            if TOUCHING < gap / frame.length < THINNEST_SLIVER and shape.dimension > 1:
                raise InputError(
                    f"{key}: it ends {gap:.3g} from the layers' bound {bound:.9g}, which leaves a sliver "
                    "too thin to mesh; let it end there exactly"
                )


def _frames(problem: Problem) -> Iterator[Frame]:
    """One for each axis of revolution of the shapes that the settings allow, and last the plain one."""
    settings = problem.solver
    hulls = [shape.hull() for shape in problem.bodies]
    planes = [[plane] for layer in problem.all_layers for plane in layer.planes]
    if planes and all(shape.dimension == 1 for shape in problem.bodies):
        # In 1D, a layer with two faces is a resonator like any other.
        hulls.append((np.array(planes), 0.0))
    plain = enclosing_frame(hulls, settings.center)
    if len(plain.center) == 3 and settings.symmetry == "auto" and not settings.cell_type:
        first = problem.bodies[0].origin
        normal = np.eye(3)[2] if problem.layers else None
        for axis in common_axes(problem.bodies, settings.center, normal):
            yield frame_round_axis(hulls, first + ((plain.center - first) @ axis) * axis, axis)
    yield plain


def _has_symmetries(problem: Problem, frame: Frame, region: int, matrices: np.ndarray, points: np.ndarray) -> bool:
    """Whether a shape's coefficients have those of some matrices. Walls and dispersive models are isotropic."""
    key, shape = _keyed_bodies(problem)[region - 1]
    material = problem.material(shape.material)
    if not material.values:
        return True
    background = problem.material(problem.background)
    name = f"materials.{shape.material}" if isinstance(shape.material, str) else f"{key}.material"
    medium = Medium(name, material, background, PHYSICS[problem.physics], frame, tuple(shape.origin))
    return medium.has_symmetries(matrices, points)


def _is_same_round_axis(problem: Problem, frame: Frame, survey: Survey) -> bool:
    if not frame.meridian:
        return True
    turns = frame.meridian.directions(TRIED_AZIMUTHS).mT @ frame.meridian.directions()
    visible = [region for region in survey.points if 0 < region <= len(problem.bodies)]
    return all(_has_symmetries(problem, frame, r, turns, frame.in_space(survey.points[r])) for r in visible)


def _is_same_in_mirror(problem: Problem, frame: Frame, axis: int) -> bool:
    """For materials that aren't graded. One shape of each is tried."""
    normal = frame.in_space(np.eye(frame.mesh_dimension)[axis])
    reflection = np.eye(len(normal)) - 2 * np.outer(normal, normal)
    regions = {shape.material: region for region, shape in enumerate(problem.bodies, 1)}
    return all(_has_symmetries(problem, frame, r, reflection[None], normal[None]) for r in regions.values())


def _mirror_axes(frame: Frame) -> range:
    """The mesh's coordinates that a mirror may reverse. A line is too small to gain, and r has no other side."""
    if frame.mesh_dimension == 1:
        return range(0)
    return range(1 if frame.meridian else 0, frame.mesh_dimension)


def _images_of_layers(problem: Problem, frame: Frame) -> list[int] | None:
    """The region of each layer's image in the level plane through the frame's centre; None if they aren't symmetric."""
    if not (slabs := _slabs(problem, frame)):
        return []
    names, planes = _material_names(problem), np.array(slabs.planes)
    images = dict(zip(slabs.regions, reversed(slabs.regions)))
    is_symmetric = all(images[region] == image for region, image in zip(slabs.regions, reversed(slabs.regions)))
    is_symmetric &= all(names[region] == names[image] for region, image in images.items())
    if not is_symmetric or images.get(AIR, AIR) != AIR or abs(planes + planes[::-1]).max(initial=0) > SAME_PLANE:
        return None
    first = len(problem.bodies) + 1
    return [images.get(region, region) for region in range(first, first + len(problem.all_layers))]


def _with_mirrors(problem: Problem, frame: Frame) -> Frame:
    """With the coordinate planes in which the structure is symmetric, and its centre moved onto them.

    A discretisation that the user has fixed stays as it is asked for.
    """
    settings = problem.solver
    materials = [problem.material(shape.material) for shape in problem.bodies]
    is_fixed = settings.mesh_size or settings.degree or settings.cell_type or settings.harmonics is not None
    if settings.symmetry == "none" or is_fixed or any(material.graded for material in materials):
        return frame
    d, center, mirrors = frame.mesh_dimension, np.array(frame.center), []
    shapes, origin = (sections(problem.bodies, frame), np.zeros(2)) if frame.meridian else (problem.bodies, center)
    for axis in _mirror_axes(frame):
        if not _is_same_in_mirror(problem, frame, axis):
            continue
        # Names count too, so that each can be varied by itself.
        if not (found := find_mirror(shapes, [shape.material for shape in problem.bodies], axis)):
            continue
        shift = (found[0] - origin[axis]) * frame.in_space(np.eye(d)[axis])
        of_layers = _images_of_layers(problem, replace(frame, center=tuple(center + shift))) if axis == d - 1 else []
        if of_layers is not None and (not settings.center or np.linalg.norm(shift) < SAME_POINT * frame.length):
            center = center + shift
            mirrors.append(Mirror(axis, (*(image + 1 for image in found[1]), *of_layers)))
    if not mirrors:
        return frame
    moved = enclosing_frame([shape.hull() for shape in problem.bodies], center.tolist())
    return replace(moved, meridian=frame.meridian, mirrors=tuple(mirrors))


def _material_names(problem: Problem) -> list[object]:
    """By region. Equal materials under two names stay apart, so that each can be varied by itself."""

    def name(region: int, given: str | Material) -> object:
        material = problem.material(given)
        if material.graded or not isinstance(given, str):
            return material.wall or region
        is_background = given.strip().lower() == BACKGROUND or given == problem.background
        return material.wall or (BACKGROUND if is_background else given)

    return [BACKGROUND, *(name(region, given) for region, (_, given) in enumerate(problem.uses(), 1))]


def frame_and_survey(problem: Problem, use_mirrors: bool = False) -> tuple[Frame, Survey]:
    """For a problem whose shapes have one dimension. With `use_mirrors`, the frame has any mirror planes."""
    materials = {region: problem.material(given) for region, (_, given) in enumerate(problem.uses(), 1)}
    graded = {region for region, material in materials.items() if material.graded}
    walls = {region for region, material in materials.items() if material.wall}
    for frame in (_with_mirrors(problem, each) if use_mirrors else each for each in _frames(problem)):
        _check_sizes(problem, frame)
        check_reach_of_layers(problem, frame)
        _check_planes(problem, frame)
        whole, slabs = replace(frame, mirrors=()), _slabs(problem, frame)
        survey = survey_shapes(problem.bodies, whole, slabs, _material_names(problem), graded, walls)
        if _is_same_round_axis(problem, frame, survey):
            break
    return frame, survey
