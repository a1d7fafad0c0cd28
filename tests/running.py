"""The command and scripts in processes of their own, on any number of ranks."""

import csv
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

TESTS = Path(__file__).parent
EXAMPLES = TESTS.parent / "fenics_resonances" / "examples"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
ENVIRONMENT = {**os.environ, "PATH": PATH, "PYTHONPATH": f"{TESTS.parent}{os.pathsep}{TESTS}"}
# The tests run more processes than there are cores, so a rank that waits must sleep rather than spin.
ENVIRONMENT |= {"MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1", "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "100"}


def python(*arguments, ranks=1, cwd=None, **variables):
    launcher = [shutil.which("mpiexec", path=PATH), "-n", str(ranks)] if ranks > 1 else []
    words = [*launcher, sys.executable, *map(str, arguments)]
    options = {"capture_output": True, "text": True, "timeout": 200, "stdin": subprocess.DEVNULL}
    return subprocess.run(words, cwd=cwd, env=ENVIRONMENT | variables, **options)


def command(*arguments, **options):
    return python("-m", "fenics_resonances", *arguments, **options)


def script(source, *arguments, **options):
    """Run code that must succeed. Through mpi4py's runner, a failure on one rank ends them all."""
    prelude = "import sys, numpy as np, fenics_resonances as fr, cases; from mpi4py import MPI\n"
    run = python("-m", "mpi4py", "-c", prelude + textwrap.dedent(source), *arguments, **options)
    assert run.returncode == 0, run.stderr
    return run.stdout


def read_table(folder):
    with open(Path(folder) / "resonances.csv", newline="") as stream:
        return list(csv.DictReader(stream))


def accepted(folder):
    return np.array(
        [complex(float(r["real"]), float(r["imag"])) for r in read_table(folder) if r["status"] == "resonance"]
    )
