"""The ranks in equal teams, which solve different sectors at once. That scales far better than one shared solve."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mpi4py import MPI

from fenics_resonances.parallel import in_step, portable


@dataclass(frozen=True)
class Team:
    """This rank's team, which is one of `count`.

    Attributes:
        world: All the ranks.
        comm: Those of the team.
    """

    world: MPI.Comm
    comm: MPI.Comm
    count: int

    @property
    def number(self) -> int:
        return self.world.rank // self.comm.size

    def leader(self, number: int) -> int:
        """The first rank of a team, in the world."""
        return number * self.comm.size

    def together[T](self, work: Callable[[], T]) -> T:
        """Run `work`, which communicates only within each team. If one team raises, all do."""
        if self.count == 1:
            return work()
        try:
            result = work()
        except Exception as failure:
            if in_step(self.comm, failure):
                self.world.allgather(portable(failure))
            raise
        if failures := [failure for failure in self.world.allgather(None) if failure]:
            raise failures[0]
        return result

    def gathered[T](self, work: Callable[[], list[T]]) -> list[T]:
        """The same for work that gives each team a list. Every rank gets all their entries, team by team."""
        own = self.together(work)
        if self.count == 1:
            return own
        return [entry for entries in self.world.allgather(own if self.comm.rank == 0 else []) for entry in entries]


@contextmanager
def teams(world: MPI.Comm, most: int) -> Iterator[Team]:
    """As many as divide the ranks, up to a number. Nothing that is made on a team may outlive it. Collective."""
    count = max(each for each in range(1, max(most, 1) + 1) if world.size % each == 0)
    if count in (1, world.size):
        yield Team(world, world if count == 1 else MPI.COMM_SELF, count)
        return
    comm = world.Split(world.rank // (world.size // count))
    yield Team(world, comm, count)
    comm.Free()
