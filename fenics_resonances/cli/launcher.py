"""Runs mpiexec for a command that starts its own ranks, and finds out how they ended.

MPICH's mpiexec gives the number of a fatal signal as its status, so SIGINT would read as bad input and SIGQUIT as
written results. Therefore the ranks also leave their status in a file, and the command waits and compares.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import tempfile

from fenics_resonances.cli.statuses import BAD_INPUT, FAILURE, SHORTFALL, SIGNALLED, SUCCESS

# The variable that names that file to the ranks.
STATUS_FILE = "FENICS_RESONANCES_STATUS_FILE"
# These say something about the problem or the results, so only a rank may give them.
VERDICTS = (SUCCESS, BAD_INPUT, SHORTFALL)
ENDING_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM)
# Ctrl-C reaches the launcher too. Its ranks get this long to tidy up, before they are terminated.
SECONDS_TO_TIDY_UP = 1.0
# How soon a signal is acted on.
SECONDS_BETWEEN_LOOKS = 0.05
# From linux/prctl.h.
PR_SET_PDEATHSIG = 1
# Inside a batch job, the launcher would otherwise ask the scheduler for more machines.
ON_THIS_MACHINE = {"HYDRA_RMK": "user", "HYDRA_LAUNCHER": "fork"}


def leave_status(status: int) -> None:
    """On a rank: tell the command that started it, if one did."""
    if file := os.environ.get(STATUS_FILE):
        with contextlib.suppress(OSError), open(file, "a") as stream:
            print(status, file=stream)


def _end_with_parent() -> None:
    """In the launcher's process: have Linux terminate it if the command dies of a signal that it doesn't catch."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM))


def _catch_ending_signals() -> list[int]:
    """A list to which each is added as it arrives. One that is ignored, as under nohup, stays so."""
    received: list[int] = []
    for ending in ENDING_SIGNALS:
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, lambda number, _: received.append(number))
    return received


def _ends_within(launcher: subprocess.Popen, seconds: float) -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        launcher.wait(seconds)
    return launcher.returncode is not None


def _wait(launcher: subprocess.Popen, received: list[int]) -> None:
    """Until the launcher has ended. It is terminated if the command receives a signal."""
    while not _ends_within(launcher, SECONDS_BETWEEN_LOOKS):
        if received:
            break
    if received and received[0] == signal.SIGINT:
        _ends_within(launcher, SECONDS_TO_TIDY_UP)
    launcher.terminate()
    launcher.wait()


def run_launcher(words: list[str]) -> int:
    """Run mpiexec with its arguments to the end, and give the command's exit status."""
    received = _catch_ending_signals()
    with tempfile.NamedTemporaryFile("r", prefix="fenics-resonances-") as file:
        variables = ON_THIS_MACHINE | dict(os.environ) | {STATUS_FILE: file.name}
        # The launcher would swallow the input of a shell's loop.
        launcher = subprocess.Popen(words, env=variables, stdin=subprocess.DEVNULL, preexec_fn=_end_with_parent)
        _wait(launcher, received)
        left_by_ranks = file.read().split()
    status = launcher.returncode
    if received:
        return SIGNALLED + received[0]
    if status < 0:
        return SIGNALLED - status
    if status in VERDICTS and str(status) not in left_by_ranks:
        print(f"error: the ranks were ended before they finished (mpiexec gave {status})", file=sys.stderr)
        return FAILURE
    return status
