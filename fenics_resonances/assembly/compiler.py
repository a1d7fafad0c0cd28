"""How the C compiler is set up, and on which processors its code can run."""

import os
import platform
import sysconfig
from functools import cache
from pathlib import Path

from mpi4py import MPI

# FFCx writes a product for each pair of derivatives, which is 36 for two curls. With these flags the compiler may
# collect them, and a Nédélec matrix assembles ten times faster.
REORDER_SUMS = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
# The build takes its commands from these: as Python was built with them, and then from the environment.
BUILD_VARIABLES = ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED")
# Flags that ask for the compiling machine's own instructions end so: -march=native, -mcpu=native and Intel's -xHost.
FOR_THIS_MACHINE = ("=native", "-xhost")
# The lines of /proc/cpuinfo that give the kind of processor and its instructions, on x86, ARM and POWER.
PROCESSOR_KEYS = ("vendor_id", "cpu family", "model", "flags", "CPU implementer", "CPU part", "Features", "cpu")
# The kind of processor that code is for, if all can run it.
ANY_PROCESSOR = ""


@cache
def this_processor() -> str:
    """Its kind and its instructions. Where the system doesn't tell them, the machine's name stands in."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    facts = {line for line in lines if line.partition(":")[0].strip() in PROCESSOR_KEYS}
    return "\n".join(sorted(facts)) or platform.node()


def compiler_flags(comm: MPI.Comm, is_complex: bool) -> list[str]:
    """Those that every rank's processor can run. Collective."""
    flags = ["-O2", "-ftree-vectorize", "-g0", *REORDER_SUMS]
    has_vector_instructions = {"avx2", "fma"} <= set(this_processor().split())
    if comm.allreduce(has_vector_instructions, MPI.LAND):
        flags += ["-mavx2", "-mfma", "-fcx-limited-range"] if is_complex else ["-mavx2", "-mfma"]
    return flags


def build_settings() -> list[tuple[str, str | None, str | None]]:
    """Each variable of the build, with Python's value and the environment's."""
    return [(name, sysconfig.get_config_var(name), os.environ.get(name)) for name in BUILD_VARIABLES]


def _may_be_tuned() -> bool:
    """Whether the code may need this very kind of processor.

    Any setting of the user's counts, as a wrapper script or a file of options can hide -march=native.
    """
    for _, of_python, of_user in build_settings():
        words = (of_python or "").lower().split()
        if of_user or any(word.endswith(FOR_THIS_MACHINE) for word in words):
            return True
    return False


def target_processor(comm: MPI.Comm) -> str:
    """The kind that this rank's code is compiled for. Rank 0's settings decide whether that matters. Collective."""
    return this_processor() if comm.bcast(_may_be_tuned()) else ANY_PROCESSOR
