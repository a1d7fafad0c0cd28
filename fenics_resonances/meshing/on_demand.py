"""DOLFINx objects that are built when they are needed, and dropped when they haven't been used for a while.

Each DOLFINx mesh and function space holds several MPI communicators, and MPICH has only 2048. So a result keeps
plain arrays, from which those can be built again, and a program may keep any number of results.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

from mpi4py import MPI

# With up to ten communicators each, this leaves most of them to the program.
MOST_ALIVE = 48

# In the order of their last use. An entry goes with its owner.
_alive: WeakKeyDictionary = WeakKeyDictionary()


class OnDemand[T]:
    """Calling it gives the object, and is collective.

    Args:
        build: Collective. It must give an equal object each time, and should not refer to the owner of this
            one, which would keep that alive.
    """

    def __init__(self, comm: MPI.Comm, build: Callable[[], T]) -> None:
        self._comm, self._build = comm, build

    def __call__(self) -> T:
        value = _alive.pop(self, None)
        # Ranks that share other work unevenly may have dropped different objects.
        if not self._comm.allreduce(value is not None, MPI.LAND):
            value = self._build()
        _alive[self] = value
        while len(_alive) > MOST_ALIVE:
            del _alive[next(iter(_alive))]
        return value
