"""The refusal of shapes, gaps and radii that can't be meshed in a frame. Lengths are the user's."""

from fenics_resonances.errors import InputError
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.shapes import Shape
from fenics_resonances.meshing.supplied import LEAST_CLEARANCE
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.stack import visible_slabs
from fenics_resonances.scaled.structure import check_reach_of_layers

# Of the structure's radius: a hundred times OpenCASCADE's own tolerance.
SMALLEST_SHAPE = 1e-5
# In the same measure, OpenCASCADE joins what is nearer than this.
TOUCHING = 1e-7
# In the same measure, the narrowest gap between a shape and a plane that can be meshed.
THINNEST_SLIVER = 1e-4
# The least radius of the domain over the structure's, where the two may be equal up to rounding.
NO_CLEARANCE = 1 - 1e-12
# The radius that a refusal suggests, over the structure's.
ADVISED_CLEARANCE = 1.3


def _keyed_bodies(problem: Problem) -> list[tuple[str, Shape]]:
    """Each body with the key of its shape, such as "shapes[0]"."""
    keys = [key.removesuffix(".material") for key, _ in problem.uses()]
    return list(zip(keys, problem.bodies))


def _check_widths(problem: Problem, frame: Frame) -> None:
    for key, shape in _keyed_bodies(problem):
        if not shape.width >= SMALLEST_SHAPE * frame.length:
            raise InputError(
                f"{key}: {shape.width:.3g} wide, under {SMALLEST_SHAPE:g} of the structure's radius "
                f"{frame.length:.3g}, which is too small to mesh; are all lengths in one unit?"
            )


def _check_radius(problem: Problem, frame: Frame) -> None:
    radius = problem.solver.radius
    has_walls = any(problem.material(given).wall for _, given in problem.uses())
    # In 1D the kernel isn't singular, so the air points may lie on the resonator's ends.
    may_touch = len(frame.center) == 1 and not has_walls
    clearance = NO_CLEARANCE if may_touch else LEAST_CLEARANCE
    if radius and radius < clearance * frame.length:
        center = [round(coordinate, 9) for coordinate in frame.center]
        advised = ADVISED_CLEARANCE * frame.length
        raise InputError(
            f"solver.radius: {radius:g} cuts or touches a resonator; they reach {frame.length:.6g} from the centre "
            f"{center}. Use about {advised:.3g}, or leave it out"
        )


def _check_slivers(problem: Problem, frame: Frame) -> None:
    """The mesh can't fill a sliver between a plane of the layers and a shape."""
    slabs = visible_slabs(problem, frame, len(problem.bodies))
    if not slabs:
        return
    for plane in slabs.planes:
        bound = frame.center[-1] + plane * frame.length
        for key, shape in _keyed_bodies(problem):
            ends = shape.bounding_box()[:, -1]
            gap = abs(ends - bound).min()
            if TOUCHING < gap / frame.length < THINNEST_SLIVER and shape.dimension > 1:
                raise InputError(
                    f"{key}: it ends {gap:.3g} from the layers' bound {bound:.9g}, which leaves a sliver "
                    "too thin to mesh; let it end there exactly"
                )


def check_lengths(problem: Problem, frame: Frame) -> None:
    """Refuse a tiny shape, a radius that cuts the shapes, layers that are too far off, and a sliver beside a layer."""
    _check_widths(problem, frame)
    _check_radius(problem, frame)
    check_reach_of_layers(problem, frame)
    _check_slivers(problem, frame)
