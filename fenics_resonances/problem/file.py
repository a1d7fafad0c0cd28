"""Problems from files and from the arguments of a call, with plain errors."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from fenics_resonances.errors import InputError
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.text import read_text
from fenics_resonances.problem.window import Window


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn validation errors into an `InputError` with one line, led by its key, for each fault."""
    try:
        yield
    except ValidationError as failure:
        lines = []
        for error in failure.errors():
            key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
            message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
            if error["type"] == "missing":
                message = "missing; add it"
            elif error["type"] != "value_error":
                message += f" (found {error['input']!r:.60})"
            lines.append(f"{key.lstrip('.')}: {message}" if key else message)
        raise InputError("\n".join(lines[:10])) from None


def with_settings(problem: Problem, window: Window | None, settings: Mapping[str, object]) -> Problem:
    """The problem with the window and settings of a call in place of its own."""
    with plain_errors():
        return problem.replace(window=window or problem.window, solver=problem.solver.replace(**settings))


def read_problem(file: str | Path) -> Problem:
    """Read a TOML problem file. The files that it names are found relative to it."""
    file = Path(file)
    text = read_text(file)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as failure:
        number = re.search(r"at line (\d+)", str(failure))
        line = "\n  " + text.split("\n")[int(number[1]) - 1].strip()[:100] if number else ""
        raise InputError(
            f"{file.name} is not valid TOML: {failure}{line}\n"
            'Write key = value, with words in straight "quotes" and numbers like 0.5'
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{file.name} has brackets nested too deeply, or an endless number") from None
    with plain_errors():
        return Problem.model_validate(data, context={"folder": file.parent})
