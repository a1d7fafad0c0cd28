"""The files of one run."""

from importlib import import_module
from pathlib import Path

from fenics_resonances.environment import versions
from fenics_resonances.parallel import on_root, together, warn_once
from fenics_resonances.results.archive import ARCHIVE, describe_run, write_archive
from fenics_resonances.results.folder import begin_draft, discard, format_csv, publish
from fenics_resonances.results.record import Record
from fenics_resonances.results.table import csv_columns, csv_row


def save(record: Record, folder: Path, plots: bool) -> None:
    """Write everything aside, and then put it in place at once. Collective.

    Args:
        folder: Any earlier run's results in it are replaced.
        plots: Whether the pictures and the report are written too.
    """
    comm = record.solution.space.comm
    draft = on_root(comm, lambda: begin_draft(folder))
    try:
        columns = csv_columns(record)
        table = format_csv(columns, [csv_row(mode, columns) for mode in record.modes])
        on_root(comm, lambda: (draft / "resonances.csv").write_text(table))
        write_archive(record, draft / ARCHIVE)
        failures = []
        if plots:
            try:
                report = together(comm, lambda: import_module("fenics_resonances.pictures.report"))
                report.write_pictures(record, draft)
            except Exception as failure:
                # A solve that took hours mustn't be lost to a picture.
                failures.append(f"the results are saved, but the pictures failed: {failure}")
        on_root(comm, lambda: publish(draft, describe_run(record) | {"versions": versions()}))
        warn_once(comm, failures, UserWarning)
    finally:
        if comm.rank == 0:
            discard(draft)
