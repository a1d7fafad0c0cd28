"""The finished steps of a sweep or of bands, kept on disk so that it can resume."""

import hashlib
import json
from pathlib import Path

import numpy as np

from fenics_resonances.environment import fingerprint
from fenics_resonances.jobs.tracking import Step
from fenics_resonances.meshing.xdmf import data_files
from fenics_resonances.problem.materials import UNSAVED_CALLABLE
from fenics_resonances.problem.model import Problem
from fenics_resonances.results.folder import make_writable, write_atomically

STEPS = "sweep-steps"
FORMAT_VERSION = 1


def step_file(folder: Path, problem: Problem, steps: str = STEPS) -> Path | None:
    """A name from the problem, its files and the code that solves it; None if Python objects are part of it.

    Args:
        folder: That of the results.
        steps: The name of the steps' own folder in it.
    """
    text = problem.model_dump_json(exclude_none=True)
    if UNSAVED_CALLABLE in text or (problem.mesh and not problem.mesh.file):
        return None
    digest = hashlib.sha256(f"{fingerprint()}{text}".encode())
    for part in (problem.mesh, *problem.shapes, *(problem.material(given) for _, given in problem.uses())):
        if (file := getattr(part, "file", None)) and file.is_file():
            digest.update(file.read_bytes())
    for file in data_files(problem.mesh) if problem.mesh else ():
        digest.update(file.read_bytes())
    return folder / steps / f"{digest.hexdigest()[:24]}.json"


def write_step(file: Path, step: Step) -> None:
    make_writable(file.parent)
    content = {"format_version": FORMAT_VERSION, "shortfalls": step.shortfalls}
    content |= {key: getattr(step, key).tolist() for key in ("errors", "q_factors")}
    for key in ("frequencies", "signatures"):
        content[key] = [getattr(step, key).real.tolist(), getattr(step, key).imag.tolist()]
    write_atomically(file, json.dumps(content))


def read_step(file: Path) -> Step | None:
    """None if the step is missing or damaged, and must be solved again."""
    try:
        content = json.loads(file.read_bytes())
        frequencies, signatures = (
            np.add(re, np.multiply(im, 1j)) for re, im in (content["frequencies"], content["signatures"])
        )
        return Step(
            frequencies, np.array(content["errors"]), np.array(content["q_factors"]), signatures, content["shortfalls"]
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
