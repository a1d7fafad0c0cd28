"""The progress display, and the time that each stage takes."""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import rich.progress

QUIET_SECONDS = 1.0


class Progress:
    """Times stages, and shows them on standard error once a run has taken a while.

    Args:
        show: None shows them on a terminal only.
    """

    def __init__(self, rank: int, show: bool | None = None) -> None:
        self.timings: dict[str, float] = defaultdict(float)
        self._shown = rank == 0 and (sys.stderr.isatty() if show is None else show)
        self._began = time.perf_counter()
        self._label = self._printed = ""
        self._display: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._display:
            self._display.stop()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @contextmanager
    def stage(self, name: str, detail: str = "") -> Iterator[None]:
        self._label = f"{name} {detail}".strip()
        self.tick(0, None)
        began = time.perf_counter()
        yield
        self.timings[name] += time.perf_counter() - began

    def tick(self, done: int, of: int | None) -> None:
        """Show how far the current stage is."""
        if not self._shown or self.seconds < QUIET_SECONDS:
            return
        if not sys.stderr.isatty():
            if self._label != self._printed:
                print(f"{self.seconds:6.1f} s  {self._label}", file=sys.stderr, flush=True)
            self._printed = self._label
            return
        if not self._display:
            from rich import console, progress

            columns = (progress.TextColumn("{task.description}", markup=False), progress.BarColumn())
            self._display = progress.Progress(
                *columns, progress.TimeElapsedColumn(), console=console.Console(stderr=True), transient=True
            )
            self._task = self._display.add_task("")
            self._display.start()
        self._display.update(self._task, description=self._label, completed=done, total=of or 1)
