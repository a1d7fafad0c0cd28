"""Matplotlib figures, and the files that pictures go to."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from mpi4py import MPI

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fenics_resonances.errors import InputError
from fenics_resonances.parallel import together

# Where a figure is written, if anywhere.
Destination = str | Path | BinaryIO | None


def new_figure(file: Destination, size: tuple[float, float]) -> Figure:
    """A figure that `pyplot.show` knows if it has no file, and otherwise one that needs no display."""
    if file is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained")
    return Figure(figsize=size, layout="constrained")


@contextmanager
def writing(file: Destination) -> Iterator[None]:
    """Give a plain error if a picture can't be written."""
    try:
        if isinstance(file, str | Path):
            Path(file).parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as failure:
        raise InputError(f"can't write {file}: {failure.strerror or failure}") from None


def finish(figure: Figure, file: Destination) -> Figure:
    if file is not None:
        with writing(file):
            figure.savefig(file, dpi=150)
    return figure


def written(unit: str) -> str:
    return unit.replace("um", "µm")


def rounded(number: float, digits: int) -> str:
    """To so many digits, and with no exponent below a million."""
    return f"{float(f'{number:.{digits}g}'):g}"


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({written(unit)})" if unit else label


def label_complex_plane(axes: Axes, unit: str | None) -> None:
    axes.set(xlabel=with_unit("Re ω", unit), ylabel=with_unit("Im ω", unit))


def drawn_on_root[T](comm: MPI.Comm, draw: Callable[[], T]) -> T | None:
    """What `draw` gives on rank 0, and None on the others. Its errors reach all."""
    return together(comm, lambda: draw() if comm.rank == 0 else None)
