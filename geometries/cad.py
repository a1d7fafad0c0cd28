"""STEP and BREP files as shapes."""

from pathlib import Path

import gmsh
import numpy as np

from .frame import Frame
from .model import GeometryError
from .occ import Occ
from .session import private_model

SIGNATURES = {".step": b"ISO-10303", ".stp": b"ISO-10303", ".brep": b"CASCADE"}
# A mirror plane is tried on so many points of the boundary. Their images must be this near it, for the bodies' size.
MOST_TRIED_POINTS, ON_FACE = 400, 1e-8
# The plane's position is rounded to so many digits of that size, so that it agrees with those of other shapes.
SAME_DIGITS = 10


def _import(occ: Occ, file: Path) -> list[tuple[int, int]]:
    signature = SIGNATURES.get(file.suffix.lower())
    if signature is None:
        raise GeometryError(f"{file.name} is not a CAD file; export it as .step or .brep")
    try:
        with file.open("rb") as stream:
            head = stream.read(1024)
    except OSError as failure:
        raise GeometryError(f"can't read {file}: {failure.strerror}") from None
    if signature not in head:
        raise GeometryError(f"{file.name} doesn't hold what its ending says; export it again")
    return occ.importShapes(str(file), format="brep" if signature == b"CASCADE" else "step")


def outline_points(file: Path) -> np.ndarray:
    """Points all over the boundary of the file's bodies, with two columns if they are plane."""
    with private_model({"Mesh.MeshSizeFromCurvature": 32}):
        dimension = max((d for d, _ in _import(gmsh.model.occ, file)), default=0)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(max(dimension - 1, 1))
        points = gmsh.model.mesh.getNodes()[1].reshape(-1, 3)
    if dimension < 2 or (dimension == 2 and abs(points[:, 2]).max() > 1e-9 * np.ptp(points)):
        raise GeometryError(f"{file.name} must hold solids, or faces in the plane z = 0")
    return points[:, :dimension]


def _lies_on_faces(point: np.ndarray, dimension: int, boxes: dict[int, np.ndarray], slack: float) -> bool:
    for face, (low, high) in boxes.items():
        if ((low - slack <= point) & (point <= high + slack)).all():
            closest = gmsh.model.getClosestPoint(dimension, face, point)[0]
            if np.linalg.norm(closest - point) < slack and gmsh.model.isInside(dimension, face, closest):
                return True
    return False


def mirror_planes(file: Path, outline: np.ndarray) -> list[float | None]:
    """For each axis, the coordinate of a plane in which the file's bodies are their own image, or None.

    Args:
        outline: The file's `outline_points`. The images of some must lie on the boundary, and of all its vertices.
    """
    dimension, size = outline.shape[1], float(np.ptp(outline, axis=0).max())
    found: list[float | None] = []
    with private_model():
        occ = gmsh.model.occ
        bodies = [entity for entity in _import(occ, file) if entity[0] == dimension]
        occ.synchronize()
        faces = [tag for _, tag in gmsh.model.getEntities(dimension - 1)]
        boxes = {face: np.reshape(gmsh.model.getBoundingBox(dimension - 1, face), (2, 3)) for face in faces}
        vertices = [gmsh.model.getValue(0, tag, []) for _, tag in gmsh.model.getEntities(0)]
        spread = np.pad(outline[:: 1 + len(outline) // MOST_TRIED_POINTS], ((0, 0), (0, 3 - dimension)))
        centers, masses = ([measure(*body) for body in bodies] for measure in (occ.getCenterOfMass, occ.getMass))
        digits = SAME_DIGITS - int(np.ceil(np.log10(size)))
        for axis, position in enumerate(np.average(centers, axis=0, weights=masses).round(digits)[:dimension]):
            images = np.vstack([*vertices, spread])
            images[:, axis] = 2 * position - images[:, axis]
            is_symmetric = all(_lies_on_faces(image, dimension - 1, boxes, ON_FACE * size) for image in images)
            found.append(float(position) if is_symmetric else None)
    return found


def add_cad(occ: Occ, file: Path, scale: float, frame: Frame) -> list[int]:
    """Add the file's bodies to the model, in scaled coordinates."""
    dimension = len(frame.center)
    # `dilate` would turn every surface into a spline, which OpenCASCADE cuts far less reliably.
    gmsh.option.setNumber("Geometry.OCCScaling", scale / frame.length)
    try:
        bodies = [entity for entity in _import(occ, file) if entity[0] == dimension]
    finally:
        gmsh.option.setNumber("Geometry.OCCScaling", 1)
    occ.translate(bodies, *np.pad(frame.scaled(np.zeros(dimension)), (0, 3 - dimension)))
    return [tag for _, tag in bodies]
