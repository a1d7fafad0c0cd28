"""The assessments of all the azimuthal orders on one mesh. Without an axis of revolution, there is one."""

from collections.abc import Callable
from dataclasses import dataclass

from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.refinement.assessment import Assessment, Defect

# Beyond the orders that were foreseen, the search goes on until so many in a row are empty.
EMPTY_ORDERS = 2


@dataclass(frozen=True)
class Outcome:
    """The properties are those of `Assessment`, over all the orders. All of it is collective."""

    parts: list[Assessment]

    @classmethod
    def of_all_orders(cls, search: SearchRegion, solve: Callable[[int], Assessment]) -> "Outcome":
        """The highest order that is foreseen should be empty. If it isn't, the bound has failed, and more follow."""
        parts = [solve(order) for order in search.orders]
        is_open_ended = search.waves.structure.frame.meridian and not search.given_orders
        if is_open_ended and len(parts[-1].accepted):
            while any(len(part.accepted) for part in parts[-EMPTY_ORDERS:]):
                parts.append(solve(len(parts)))
        return cls(parts)

    @property
    def counts(self) -> list[int]:
        """Of each order's resonances."""
        return [len(part.accepted) for part in self.parts]

    @property
    def defect(self) -> Defect:
        gaps, errors = zip(*(part.defect for part in self.parts))
        return Defect(sum(gaps), max(errors))

    @property
    def has_doubtful_modes(self) -> bool:
        return any(len(part.doubtful) for part in self.parts)

    @property
    def has_mesh_modes(self) -> bool:
        return any(part.has_mesh_modes for part in self.parts)

    @property
    def unfinished(self) -> list[Assessment]:
        """The orders that refining could still improve."""
        return [part for part in self.parts if not part.meets_promise()]
