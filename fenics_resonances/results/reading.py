"""A record from modes.npz, in any of the formats that `archive.py` has written."""

import json
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from mpi4py import MPI

import numpy as np
from numpy.lib.npyio import NpzFile

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import InputError
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.meridian import Meridian
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import together
from fenics_resonances.problem.materials import DrudeLorentz
from fenics_resonances.problem.model import Problem
from fenics_resonances.results.archive import FORMAT_VERSION
from fenics_resonances.results.record import JsonData, ListedMode, Record, Report
from fenics_resonances.scaled.critical import CriticalPoint
from fenics_resonances.scaled.structure import Part, scale_problem
from fenics_resonances.scatterer import Scatterer
from fenics_resonances.sorting.verdict import Evidence


def _read[T](file: Path, work: Callable[[NpzFile], T]) -> T:
    """`work(arrays)`, with a plain error for a file that is missing or damaged."""
    try:
        with np.load(file, allow_pickle=False) as arrays:
            return work(arrays)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{file} doesn't exist; give the folder that solve wrote") from None
    except (OSError, ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile) as failure:
        reason = f"{type(failure).__name__}: {str(failure).splitlines()[0][:80]}"
        raise InputError(f"{file} is damaged or not a saved result ({reason}); solve again") from None


def _read_evidence(stored: JsonData) -> Evidence:
    """A result may hold a residual of exactly 0 for a test that wasn't run."""
    values = dict(stored)
    values["mostly_in_pml"] = values.pop("in_layer")
    if values["indicator"] == 0:
        values["indicator"] = values["paper_indicator"] = np.nan
    return Evidence(**values)


def _read_modes(header: JsonData, omega: np.ndarray) -> list[ListedMode]:
    """A result may hold only the frequency's errors. Those bound the decay's, and a fit's effect is then unknown."""
    errors: list[float] = header["errors"]
    count = len(errors)
    decay_errors = header.get("decay_errors", errors)
    unstored_error = np.nan if header["fits"] else 0.0
    material_errors = header.get("material_errors", [unstored_error] * count)
    sectors = header.get("sectors", [()] * count)
    multipoles = header.get("multipoles", [None] * count)
    parities = header.get("parities", [None] * count)
    modes = []
    for column in range(count):
        mode = ListedMode(
            omega=complex(omega[column]),
            sector=Sector(*sectors[column]),
            error=errors[column],
            decay_error=decay_errors[column],
            material_error=material_errors[column],
            evidence=_read_evidence(header["evidence"][column]),
            multipole=multipoles[column],
            parity=parities[column],
        )
        modes.append(mode)
    return modes


def _read_fits(header: JsonData, arrays: NpzFile) -> dict[str, MaterialFit]:
    fits = {}
    for number, (name, fit) in enumerate(header["fits"].items()):
        energy, permittivity = arrays[f"fit_{number}"]
        model = DrudeLorentz.model_validate(fit["model"])
        scatter = arrays.get(f"scatter_{number}", np.zeros_like(energy))
        reading = fit.get("reading", "")
        fits[name] = MaterialFit(model, energy.real, permittivity, fit["error"], scatter, reading)
    return fits


def _read_frame(stored: JsonData) -> Frame:
    of_meridian = stored.get("meridian")
    meridian = Meridian(tuple(of_meridian["axis"])) if of_meridian else None
    periods = tuple(tuple(period) for period in stored.get("periods", ()))
    return Frame(tuple(stored["center"]), stored["length"], meridian, periods=periods)


def _read_point(stored: JsonData) -> CriticalPoint:
    frequency = complex(*stored["frequency"])
    return CriticalPoint(frequency, stored["kind"], stored["material"], stored["half_side"])


def _read_report(header: JsonData) -> Report:
    return Report(
        settings=header["settings"],
        shortfalls=header["shortfalls"],
        warnings=header["warnings"],
        critical_points=[_read_point(point) for point in header["critical_points"]],
        left_out=[_read_point(point) for point in header["left_out"]],
        timings=header["timings"],
    )


@dataclass(frozen=True)
class _Contents:
    """All that each rank can read by itself, before the mesh is shared out."""

    problem: Problem
    parts: list[Part]
    scatterer: Scatterer
    truncation: Truncation
    cells: Cells
    degree: int
    modes: list[ListedMode]
    report: Report


def _read_contents(arrays: NpzFile) -> _Contents:
    header = json.loads(arrays["header"].tobytes())
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"the result has format {header['format_version']}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade fenics-resonances"
        )
    problem = Problem.model_validate(header["problem"])
    given = dict(problem.uses())
    parts = []
    for part in header["parts"]:
        key = part["key"]
        parts.append(Part(key, given[key], tuple(part["origin"])))
    frame = _read_frame(header["frame"])
    structure, _ = scale_problem(problem, frame, parts, _read_fits(header, arrays))
    scatterer = Scatterer.of(structure)
    mesh = (arrays["vertices"], arrays["nodes"], arrays["regions"], arrays.get("marks"))
    return _Contents(
        problem=problem,
        parts=parts,
        scatterer=scatterer,
        truncation=scatterer.exterior.truncations.restored(header["truncation"]),
        cells=Cells(header["cell_type"], header["order"], *mesh),
        degree=header["degree"],
        modes=_read_modes(header, arrays["omega"]),
        report=_read_report(header),
    )


def _read_fields(space: Space, count: int, arrays: NpzFile, name: str) -> np.ndarray:
    """This rank's rows of the fields, by (row, mode)."""
    fields = space.zeros(count)
    for column in range(count):
        by_cell = arrays[f"{name}_{column}"][space.partition.numbers, :, None]
        fields[:, [column]] = space.from_cells(by_cell)
    return fields


def _read_vectors(space: Space, count: int, arrays: NpzFile) -> Eigenvectors:
    """Left vectors are stored only if they differ from the fields."""
    right = _read_fields(space, count, arrays, "field")
    if "left_0" not in arrays:
        return Eigenvectors(right)
    return Eigenvectors(right, _read_fields(space, count, arrays, "left"))


def read_archive(comm: MPI.Comm, file: Path) -> Record:
    """The record in a file, on any number of ranks. Collective."""
    saved = together(comm, lambda: _read(file, _read_contents))
    space = saved.scatterer.space(Partition(comm, saved.cells), saved.degree)
    read_vectors = partial(_read_vectors, space, len(saved.modes))
    vectors = together(comm, lambda: _read(file, read_vectors))
    omega = np.array([mode.omega for mode in saved.modes], complex)
    sectors = [mode.sector for mode in saved.modes]
    shapes = saved.problem.bodies
    solution = Solution(saved.scatterer, shapes, saved.parts, space, saved.truncation, omega, sectors, vectors)
    return Record(saved.problem, solution, saved.modes, saved.report)
