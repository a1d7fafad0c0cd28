"""All the eigenpairs of a tiled region: search, check, and repair."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from fenics_resonances.complex_plane.tiles import Tile, nearest_tile
from fenics_resonances.eigensolvers.completeness import is_complete
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.krylov import search_tile
from fenics_resonances.eigensolvers.pairs import Eigenpairs, merge
from fenics_resonances.eigensolvers.polish import normalise

MAX_FRUITLESS = 3

Tick = Callable[[int, int], None]


def search(inverses: Factorisations, tiles: Sequence[Tile], tick: Tick = lambda done, of: None) -> Eigenpairs:
    """What one Krylov run for each tile finds, each mode once. Collective."""
    operator = inverses.operator
    pairs = Eigenpairs.none(operator.rows)
    for number, tile in enumerate(tiles):
        tick(number, len(tiles))
        pairs = merge(operator.comm, pairs, search_tile(inverses.at(tile.shift), tile))
    return pairs


def finish_by_search(
    inverses: Factorisations, tiles: Sequence[Tile], pairs: Eigenpairs, goal: Callable[[np.ndarray], np.ndarray]
) -> Eigenpairs:
    """Replace the pairs of each tile in which one has missed its goal by those of a search. Collective."""
    if not len(pairs):
        return pairs
    owners = nearest_tile(tiles, pairs.values)
    unfinished = np.unique(owners[pairs.errors > goal(pairs.values)])
    if not len(unfinished):
        return pairs
    fresh = search(inverses, [tiles[number] for number in unfinished])
    return normalise(inverses.operator, merge(inverses.operator.comm, fresh, pairs[~np.isin(owners, unfinished)]))


def are_zones_empty(inverses: Factorisations, tiles: Sequence[Tile]) -> bool:
    """Whether the check shows that the tiles hold no eigenvalue, even in their margins. Collective."""
    nothing = Eigenpairs.none(inverses.operator.rows)
    return all(is_complete(inverses.at(tile.shift), replace(tile, box=tile.zone), nothing, seed=0) for tile in tiles)


def complete(
    inverses: Factorisations, tiles: Sequence[Tile], pairs: Eigenpairs, tick: Tick = lambda done, of: None
) -> tuple[Eigenpairs, list[Tile]]:
    """Check each tile, and search it again from fresh vectors while it lacks a mode. Collective.

    Returns:
        The pairs with those that were missing, and the tiles that couldn't be shown complete.
    """
    operator, seeds = inverses.operator, count(1)
    unproven, repaired = [], False
    for number, tile in enumerate(tiles):
        tick(number, len(tiles))
        fruitless = 0
        while not is_complete(inverses.at(tile.shift), tile, pairs, next(seeds)):
            if fruitless == MAX_FRUITLESS:
                unproven.append(tile)
                break
            fresh = search_tile(inverses.at(tile.shift), tile, effort=fruitless + 1, seed=next(seeds))
            merged = merge(operator.comm, fresh, pairs)
            fruitless += int(tile.box.contains(merged.values).sum() <= tile.box.contains(pairs.values).sum())
            pairs, repaired = merged, True
    return normalise(operator, pairs) if repaired else pairs, unproven
