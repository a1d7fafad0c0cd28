"""STEP and BREP files as shapes."""

from pathlib import Path
from typing import Any

import gmsh
import numpy as np

from .frame import Frame
from .model import GeometryError
from .session import private_model

SIGNATURES = {".step": b"ISO-10303", ".stp": b"ISO-10303", ".brep": b"CASCADE"}


def _import(occ: Any, file: Path) -> list[tuple[int, int]]:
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


def add_cad(occ: Any, file: Path, scale: float, frame: Frame) -> list[int]:
    """Add the file's bodies to the model, in scaled coordinates."""
    dimension = len(frame.center)
    bodies = [entity for entity in _import(occ, file) if entity[0] == dimension]
    occ.dilate(bodies, 0, 0, 0, *[scale / frame.length] * 3)
    occ.translate(bodies, *np.pad(frame.scaled(np.zeros(dimension)), (0, 3 - dimension)))
    return [tag for _, tag in bodies]
