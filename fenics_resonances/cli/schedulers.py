"""What batch systems and MPI's launchers say about this job in its environment."""

import math
import os
import socket
from pathlib import Path

from fenics_resonances.errors import InstallationError

# MPI's launchers set one of these. A batch script of Slurm's is no step of its own.
LAUNCHED = {"PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_STEP_ID"}
# How many processes Open MPI, MPICH and srun started. The first that is set counts, as mpiexec may run inside srun.
TASK_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
# Slurm, PBS and Torque give a job's cores on this machine.
CORES_ON_THIS_MACHINE = ("SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN")

# Rows of a host's name and a number of slots, as text. The host of the job's script comes first.
Hosts = list[tuple[str, str]]


def _count(variable: str, default: float) -> float:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() and int(text) > 0 else default


def _short_name(host: str) -> str:
    return host.partition(".")[0].lower()


def _slots_here(hosts: Hosts) -> float:
    """If this machine isn't listed, the scheduler knows it by another name, and it is the first host."""
    slots: dict[str, int] = {}
    for host, count in hosts:
        if count.isdecimal():
            name = _short_name(host)
            slots[name] = slots.get(name, 0) + int(count)
    of_first_host = next(iter(slots.values()), math.inf)
    return slots.get(_short_name(socket.gethostname()), of_first_host)


def _lsf_slots() -> float:
    """LSB_DJOB_NUMPROC is the total over all hosts. LSB_MCPU_HOSTS reads "first 4 second 8"."""
    words = os.environ.get("LSB_MCPU_HOSTS", "").split()
    hosts = list(zip(words[::2], words[1::2]))
    return min(_slots_here(hosts), _count("LSB_DJOB_NUMPROC", math.inf))


def _grid_engine_slots() -> float:
    """NSLOTS is the total over all hosts. Each line of the host file begins with a host and its slots in one queue."""
    try:
        lines = Path(os.environ["PE_HOSTFILE"]).read_text().splitlines()
    except (KeyError, OSError):
        lines = []
    hosts = [(words[0], words[1]) for words in map(str.split, lines) if len(words) > 1]
    if hosts:
        return _slots_here(hosts)
    return _count("NSLOTS", math.inf) / _count("NHOSTS", 1)


def allocated_cores() -> float:
    """Those that a batch job has on this machine. Infinite outside a batch job."""
    stated = [_count(variable, math.inf) for variable in CORES_ON_THIS_MACHINE]
    return min(*stated, _lsf_slots(), _grid_engine_slots())


def is_launched() -> bool:
    """Whether mpiexec or srun started this process."""
    return not LAUNCHED.isdisjoint(os.environ)


def check_tasks_are_joined(world_size: int) -> None:
    """Raise if a launcher started several tasks, and MPI left this one alone."""
    variable = next((name for name in TASK_COUNTS if name in os.environ), None)
    if variable and world_size == 1 and _count(variable, 1) > 1:
        raise InstallationError(
            f"the launcher started {os.environ[variable]} tasks ({variable}), but MPI didn't join them, so each would "
            "solve the whole problem and write the same folder. Use the mpiexec of the MPI that mpi4py loads, or give "
            "srun the matching --mpi=pmi2 or --mpi=pmix. If each task is meant to work alone, add --ranks 1"
        )
