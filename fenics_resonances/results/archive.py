"""modes.npz: a whole spectrum in one file that doesn't depend on the number of ranks.

It holds plain arrays and one JSON header, so reading it never unpickles. docs/results.md gives the format.
"""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path

from mpi4py import MPI

import numpy as np

from fenics_resonances.parallel import on_root
from fenics_resonances.results.record import JsonData, Record
from fenics_resonances.scaled.critical import CriticalPoint
from fenics_resonances.sorting.verdict import Evidence

# The format that is written. All earlier ones are read too.
FORMAT_VERSION = 2
# The file's name in a result's folder.
ARCHIVE = "modes.npz"
# Rank 0 gathers about so many of the fields' values at a time.
VALUES_PER_BATCH = 1e7


def _stored_point(point: CriticalPoint) -> JsonData:
    return asdict(point) | {"frequency": [point.frequency.real, point.frequency.imag]}


def _stored_evidence(evidence: Evidence) -> JsonData:
    return {
        "indicator": evidence.indicator,
        "paper_indicator": evidence.paper_indicator,
        "in_layer": evidence.mostly_in_pml,
        "mesh_bound": evidence.mesh_bound,
        "unstable": evidence.unstable,
        "drift": evidence.drift,
    }


def describe_run(record: Record) -> JsonData:
    """The facts of a run, which the summary and the archive's header share."""
    report = record.report
    fits = {}
    for name, fit in record.solution.structure.fits.items():
        model = fit.model.model_dump(mode="json", exclude_none=True)
        fits[name] = {"error": fit.error, "reading": fit.reading, "model": model}
    return {
        "format_version": FORMAT_VERSION,
        "problem": record.problem.model_dump(mode="json", exclude_none=True),
        "unit": record.solution.structure.unit,
        "converged": record.converged,
        **asdict(report),
        "critical_points": [_stored_point(point) for point in report.critical_points],
        "left_out": [_stored_point(point) for point in report.left_out],
        "fits": fits,
    }


def _header(record: Record) -> JsonData:
    solution = record.solution
    cells = solution.space.partition.whole
    modes = record.listed
    return describe_run(record) | {
        "frame": asdict(solution.structure.frame),
        "parts": [{"key": part.key, "origin": part.origin} for part in solution.parts],
        "truncation": solution.truncation.stored(),
        "cell_type": cells.cell_type,
        "order": cells.order,
        "degree": solution.space.degree,
        "sectors": [[sector.order, sector.is_sine] for sector in solution.sectors],
        "multipoles": [mode.multipole for mode in modes],
        "parities": [mode.parity for mode in modes],
        "errors": [mode.error for mode in modes],
        "decay_errors": [mode.decay_error for mode in modes],
        "material_errors": [mode.material_error for mode in modes],
        "evidence": [_stored_evidence(mode.evidence) for mode in modes],
    }


def _all_but_fields(record: Record) -> dict[str, np.ndarray]:
    solution = record.solution
    cells = solution.space.partition.whole
    header = json.dumps(_header(record)).encode()
    arrays = {
        "header": np.frombuffer(header, np.uint8),
        "vertices": cells.vertices,
        "nodes": cells.nodes,
        "regions": cells.regions,
        "omega": solution.omega,
        "marks": cells.facet_marks.astype(np.int16),
    }
    for number, fit in enumerate(solution.structure.fits.values()):
        arrays[f"fit_{number}"] = np.array([fit.energy, fit.permittivity])
        arrays[f"scatter_{number}"] = fit.scatter
    return arrays


def _append(comm: MPI.Comm, file: Path, arrays: dict[str, np.ndarray]) -> None:
    """Add rank 0's arrays to the file. Collective."""

    def write() -> None:
        with zipfile.ZipFile(file, "a") as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

    on_root(comm, write)


def write_archive(record: Record, file: Path) -> None:
    """Write the file on rank 0, a few fields at a time. Collective."""
    solution = record.solution
    space = solution.space
    _append(space.comm, file, _all_but_fields(record))
    values_per_field = len(space.partition.whole) * space.element.dim
    batch_size = max(int(VALUES_PER_BATCH / values_per_field), 1)
    count = len(solution.omega)
    blocks = {"field": solution.vectors.right}
    if not solution.vectors.are_symmetric:
        blocks["left"] = solution.vectors.left
    for start in range(0, count, batch_size):
        fields = {}
        for column in range(start, min(start + batch_size, count)):
            for name, block in blocks.items():
                whole = space.gathered(block[:, column])
                if whole is not None:
                    fields[f"{name}_{column}"] = whole
        _append(space.comm, file, fields)
