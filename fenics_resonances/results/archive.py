"""modes.npz: a whole spectrum in one file that doesn't depend on the number of ranks.

It holds plain arrays and one JSON header, so reading it never unpickles. docs/results.md gives the format.
"""

import json
import zipfile
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.lib.npyio import NpzFile

from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.errors import InputError
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.meridian import Meridian
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import together
from fenics_resonances.problem.materials import DrudeLorentz
from fenics_resonances.problem.model import Problem
from fenics_resonances.results.record import Errors, Record, Report
from fenics_resonances.scaled.critical import CriticalPoint
from fenics_resonances.scaled.structure import Part, scale_problem
from fenics_resonances.scatterer import Scatterer
from fenics_resonances.sorting.verdict import Evidence

FORMAT_VERSION = 2
ARCHIVE = "modes.npz"
# Rank 0 gathers about so many of the fields' values at a time.
VALUES_PER_BATCH = 1e7


def describe_run(record: Record) -> dict[str, Any]:
    """The facts of a run as JSON data, which the summary and the archive's header share."""

    def points(found: list[CriticalPoint]) -> list[dict]:
        return [asdict(point) | {"frequency": [point.frequency.real, point.frequency.imag]} for point in found]

    return {
        "format_version": FORMAT_VERSION,
        "problem": record.problem.model_dump(mode="json", exclude_none=True),
        "unit": record.solution.structure.unit,
        "converged": record.converged,
        **asdict(record.report),
        "critical_points": points(record.report.critical_points),
        "left_out": points(record.report.left_out),
        "fits": {
            name: {
                "error": fit.error,
                "reading": fit.reading,
                "model": fit.model.model_dump(mode="json", exclude_none=True),
            }
            for name, fit in record.solution.structure.fits.items()
        },
    }


def write_archive(record: Record, file: Path) -> None:
    """Write the file on rank 0, one field at a time. Collective."""
    solution = record.solution
    comm, cells = solution.space.comm, solution.space.partition.whole
    header = describe_run(record) | {
        "frame": asdict(solution.structure.frame),
        "parts": [{"key": part.key, "origin": part.origin} for part in solution.parts],
        "truncation": solution.truncation.stored(),
        "cell_type": cells.cell_type,
        "order": cells.order,
        "degree": solution.space.degree,
        "sectors": [[sector.order, sector.is_sine] for sector in solution.sectors],
        "multipoles": record.multipoles,
        "parities": record.parities,
        "errors": [errors.frequency for errors in record.errors],
        "decay_errors": [errors.decay for errors in record.errors],
        "material_errors": [errors.material for errors in record.errors],
        "evidence": [asdict(evidence) for evidence in record.evidence],
    }

    def append(**arrays: np.ndarray) -> None:
        if comm.rank == 0:
            with zipfile.ZipFile(file, "a") as archive:
                for name, array in arrays.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, array, allow_pickle=False)

    arrays = {"vertices": cells.vertices, "nodes": cells.nodes, "regions": cells.regions, "omega": solution.omega}
    arrays["marks"] = cells.facet_marks.astype(np.int16)
    for i, fit in enumerate(record.solution.structure.fits.values()):
        arrays |= {f"fit_{i}": np.array([fit.energy, fit.permittivity]), f"scatter_{i}": fit.scatter}
    together(comm, lambda: append(header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays))
    batch = max(int(VALUES_PER_BATCH / (len(cells) * solution.space.element.dim)), 1)
    for start in range(0, len(solution.omega), batch):
        columns = range(len(solution.omega))[start : start + batch]
        fields = {
            f"field_{column}": whole
            for column in columns
            if (whole := solution.space.gathered(solution.fields[:, column])) is not None
        }
        together(comm, lambda: append(**fields))  # noqa: B023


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


def _read_errors(header: dict[str, Any]) -> list[Errors]:
    """A result may hold only the frequency's errors. Those bound the decay's, and a fit's effect is then unknown."""
    errors = header["errors"]
    from_fits = header.get("material_errors", [np.nan if header["fits"] else 0.0] * len(errors))
    return [Errors(*row) for row in zip(errors, header.get("decay_errors", errors), from_fits)]


def _read_evidence(stored: dict[str, Any]) -> Evidence:
    """A result may hold a residual of exactly 0 for a test that wasn't run."""
    evidence = Evidence(**stored)
    return replace(evidence, indicator=np.nan, paper_indicator=np.nan) if evidence.indicator == 0 else evidence


def _read_all_but_fields(arrays: NpzFile) -> tuple[dict[str, Any], Cells]:
    header = json.loads(arrays["header"].tobytes())
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"the result has format {header['format_version']}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade fenics-resonances"
        )
    problem = Problem.model_validate(header["problem"])
    given = dict(problem.uses())
    parts = [Part(part["key"], given[part["key"]], tuple(part["origin"])) for part in header["parts"]]
    fits = {}
    for i, (name, fit) in enumerate(header["fits"].items()):
        energy, permittivity = arrays[f"fit_{i}"]
        model = DrudeLorentz.model_validate(fit["model"])
        scatter = arrays.get(f"scatter_{i}", np.zeros_like(energy))
        fits[name] = MaterialFit(model, energy.real, permittivity, fit["error"], scatter, fit.get("reading", ""))
    meridian = header["frame"].get("meridian")
    frame = Frame(
        tuple(header["frame"]["center"]), header["frame"]["length"], meridian and Meridian(tuple(meridian["axis"]))
    )
    scatterer = Scatterer.of(scale_problem(problem, frame, parts, fits)[0])
    for key in ("critical_points", "left_out"):
        header[key] = [CriticalPoint(**point | {"frequency": complex(*point["frequency"])}) for point in header[key]]
    contents = header | {
        "problem": problem,
        "parts": parts,
        "scatterer": scatterer,
        "truncation": scatterer.exterior.truncations.restored(header["truncation"]),
        "omega": arrays["omega"],
        "sectors": [Sector(*sector) for sector in header.get("sectors", [()] * len(header["errors"]))],
        "multipoles": header.get("multipoles", [None] * len(header["errors"])),
        "parities": header.get("parities", [None] * len(header["errors"])),
        "errors": _read_errors(header),
        "evidence": [_read_evidence(evidence) for evidence in header["evidence"]],
        "report": Report(**{key: header[key] for key in Report.__dataclass_fields__}),
    }
    mesh = (arrays["vertices"], arrays["nodes"], arrays["regions"], arrays.get("marks"))
    return contents, Cells(header["cell_type"], header["order"], *mesh)


def read_archive(comm: MPI.Comm, file: Path) -> Record:
    """On any number of ranks. Collective."""
    saved, cells = together(comm, lambda: _read(file, _read_all_but_fields))
    space = saved["scatterer"].space(Partition(comm, cells), saved["degree"])

    def read_fields(arrays: NpzFile) -> np.ndarray:
        fields = space.zeros(len(saved["omega"]))
        for column in range(fields.shape[1]):
            fields[:, [column]] = space.from_cells(arrays[f"field_{column}"][space.partition.numbers, :, None])
        return fields

    fields = together(comm, lambda: _read(file, read_fields))
    modes = (saved["omega"], saved["sectors"], Eigenvectors(fields))
    solution = Solution(saved["scatterer"], saved["problem"].bodies, saved["parts"], space, saved["truncation"], *modes)
    return Record(
        saved["problem"],
        solution,
        saved["errors"],
        saved["evidence"],
        saved["multipoles"],
        saved["parities"],
        saved["report"],
    )
