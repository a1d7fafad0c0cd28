"""An output folder in which results are replaced whole, and nothing else is touched."""

import csv
import hashlib
import io
import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from fenics_resonances.errors import InputError

# A summary with this name in it is one of ours.
PROGRAM = "fenics-resonances"
# The file that lists the others, with their digests.
SUMMARY = "summary.json"
# All that a run may write, the summary first.
RESULT_FILES = (SUMMARY, "resonances.csv", "modes.npz", "spectrum.png", "material_fits.png", "report.html")


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _written_before(folder: Path) -> dict[str, str]:
    """The result files that an earlier run wrote here, with their digests."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        return {SUMMARY: "", **summary["files"]} if summary["program"] == PROGRAM else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _refuse_foreign(file: Path) -> None:
    if os.path.lexists(file):
        raise InputError(f"{file} is not from an earlier run; move it, or choose another folder")


def make_writable(folder: Path) -> None:
    """Create the folder, and raise unless a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as failure:
        raise InputError(f"can't write to the folder {folder}: {failure.strerror}; choose another") from None


def check_table_and_plot(table: Path, columns: list[str]) -> None:
    """Raise unless a .csv and the .png of its name can be written without replacing anything but their like."""
    make_writable(table.parent)
    header = ",".join(columns).encode()
    if table.is_file():
        with table.open("rb") as stream:
            if stream.readline(1000).strip() == header:
                return
    for file in (table, table.with_suffix(".png")):
        _refuse_foreign(file)


def check_folder(folder: Path) -> None:
    """Raise unless results can be written here without replacing anything but earlier results."""
    make_writable(folder)
    ours = _written_before(folder)
    for name in RESULT_FILES:
        if name not in ours or (folder / name).is_dir():
            _refuse_foreign(folder / name)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a scheduler's SIGTERM until the block ends."""
    held: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda received, _: held.append(received)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        for received in held:
            signal.raise_signal(received)


def _flush(file: Path) -> None:
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())


def format_csv(columns: list[str], records: Iterable[Mapping[str, object]]) -> str:
    """A header, and a line for each record."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def write_atomically(file: Path, text: str) -> None:
    """Replace a text file, so that a reader finds either the old one or the new."""
    draft = file.with_name(f".{file.name}.{os.getpid()}.partial")
    try:
        draft.write_text(text, encoding="utf-8")
        _flush(draft)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def begin_draft(folder: Path) -> Path:
    """A hidden folder in which to write a run's files."""
    check_folder(folder)
    return Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))


def publish(draft: Path, summary: Mapping[str, object]) -> None:
    """Move the draft's files into place with their summary, and remove the earlier run's leftovers."""
    folder = draft.parent
    files = {file.name: _digest(file) for file in sorted(draft.iterdir())}
    text = json.dumps({"program": PROGRAM, **summary, "files": files}, indent=2, ensure_ascii=False)
    (draft / SUMMARY).write_text(text + "\n", encoding="utf-8")
    for file in draft.iterdir():
        _flush(file)
    earlier = _written_before(folder)
    leftovers = [folder / name for name in RESULT_FILES[1:] if name in earlier and name not in files]
    unchanged = [file for file in leftovers if file.is_file() and _digest(file) == earlier[file.name]]
    with _uninterrupted():
        for name in (SUMMARY, *files):
            (draft / name).replace(folder / name)
        for file in unchanged:
            file.unlink()


def discard(draft: Path) -> None:
    shutil.rmtree(draft, ignore_errors=True)
