"""The ranks in equal teams, which solve different sectors or tiles at once.

For sectors, that scales far better than one shared solve.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from fenics_resonances.parallel import in_step, portable


@dataclass(frozen=True)
class Team:
    """This rank's team, which is one of `count`.

    Attributes:
        world: All the ranks.
        comm: Those of the team.
        shares_tiles: Whether all the teams work on one sector, each with its own tiles.
    """

    world: MPI.Comm
    comm: MPI.Comm
    count: int
    shares_tiles: bool = False

    @property
    def alone(self) -> "Team":
        """The same team with no others."""
        return Team(self.comm, self.comm, 1)

    def owners_of(self, tasks: int) -> np.ndarray:
        """The team that does each of so many tasks. Neighbours stay together."""
        return np.arange(tasks) * self.count // tasks

    def share_of[T](self, tasks: Sequence[T]) -> list[T]:
        return [task for task, owner in zip(tasks, self.owners_of(len(tasks))) if owner == self.number]

    def agreed(self, decision: bool) -> bool:
        """The first rank's, for all. Teams that repeat a step might otherwise differ by their rounding."""
        return self.world.bcast(decision)

    def exchanged[T](self, work: Callable[[], T]) -> list[T]:
        """What `work` gives the rank that has this one's place in each team. If one team raises, all do."""
        own = self.together(work)
        if self.count == 1:
            return [own]
        across = self.world.Split(self.comm.rank)
        results = across.allgather(own)
        across.Free()
        return results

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
def teams(world: MPI.Comm, most: int, shares_tiles: bool = False) -> Iterator[Team]:
    """As many as divide the ranks, up to a number. Nothing that is made on a team may outlive it. Collective."""
    count = max(each for each in range(1, max(most, 1) + 1) if world.size % each == 0)
    if count in (1, world.size):
        yield Team(world, world if count == 1 else MPI.COMM_SELF, count, shares_tiles)
        return
    comm = world.Split(world.rank // (world.size // count))
    yield Team(world, comm, count, shares_tiles)
    comm.Free()
