"""What the demos share: where their figures go, and a mark for exact values."""

import sys
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

INDICATOR = "indicator  |u − Ku| / |u|"


def save(figure: Any, name: str, folder: Path | None) -> None:
    """Write the figure on rank 0, to `folder`, the script's first argument, or out/demos."""
    file = Path(folder or (sys.argv[1:] or ["out/demos"])[0]) / f"{name}.png"
    if MPI.COMM_WORLD.rank == 0:
        file.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(file, dpi=150)
        print(f"wrote {file}", flush=True)


def mark(axes: Any, values: np.ndarray, label: str = "exact", color: str = "red") -> None:
    axes.plot(np.real(values), np.imag(values), ".", color=color, markersize=2.5, label=label, zorder=5)


def one_legend(figure: Any) -> None:
    """A legend below the figure, with each label once."""
    entries = {label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels())}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False)
