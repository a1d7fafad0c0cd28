"""All the eigenpairs of a tiled region: search, check, and repair."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from fenics_resonances.complex_plane.tiles import Tile, nearest_tile
from fenics_resonances.eigensolvers.completeness import is_complete
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.krylov import search_tile
from fenics_resonances.eigensolvers.left_vectors import with_left_vectors
from fenics_resonances.eigensolvers.pairs import Eigenpairs, merge
from fenics_resonances.eigensolvers.polish import Goal
from fenics_resonances.eigensolvers.rayleigh_ritz import normalise

# A tile that fails the check is given up after so many searches that add nothing to it.
MAX_FRUITLESS = 3

# It is told how many tiles are done, and of how many.
Tick = Callable[[int, int], None]


def _no_tick(done: int, of: int) -> None:
    pass


def _pairs_of_tile(inverses: Factorisations, tile: Tile, effort: int = 0, seed: int = 0) -> Eigenpairs:
    """What one Krylov run finds, with the left vectors."""
    inverse = inverses.at(tile.shift)
    pairs = search_tile(inverse, tile, effort, seed)
    if inverses.operator.is_symmetric or not len(pairs):
        return pairs
    of_transpose = search_tile(inverse.transposed, tile, effort, seed)
    return with_left_vectors(inverses, pairs, of_transpose, seed)


def search(inverses: Factorisations, tiles: Sequence[Tile], tick: Tick = _no_tick) -> Eigenpairs:
    """What one Krylov run for each tile finds, each mode once and not normalised. Collective.

    Args:
        inverses: Those of the operator.
        tiles: Their zones are searched.
        tick: For the progress display.
    """
    operator = inverses.operator
    pairs = Eigenpairs.none(operator.rows)
    for number, tile in enumerate(tiles):
        tick(number, len(tiles))
        pairs = merge(operator.comm, pairs, _pairs_of_tile(inverses, tile))
    return pairs


def search_near(inverses: Factorisations, tiles: Sequence[Tile], expected: np.ndarray) -> tuple[Eigenpairs, list[Tile]]:
    """As `search`, if the eigenvalues are likely to be near some values. Collective.

    A tile with none of those is searched only if the check, which is quicker, finds a further mode in its zone.

    Args:
        inverses, tiles: As for `search`.
        expected: Such as the eigenvalues of a similar operator.

    Returns:
        The pairs, and the tiles that were searched. The others are shown to be complete.
    """
    searched = [tile for tile in tiles if tile.box.contains(expected).any()]
    others = [tile for tile in tiles if tile not in searched]
    pairs = search(inverses, searched)
    keeps_last = True
    for tile in others:
        # The factors of a complete tile aren't needed again, so the next take their place and their analysis.
        inverse = inverses.at(tile.shift, keep=keeps_last)
        keeps_last = not is_complete(inverse, replace(tile, box=tile.zone), pairs, seed=0)
        if keeps_last:
            searched.append(tile)
            pairs = merge(inverses.operator.comm, pairs, _pairs_of_tile(inverses, tile))
    return pairs, searched


def finish_by_search(inverses: Factorisations, tiles: Sequence[Tile], pairs: Eigenpairs, goal: Goal) -> Eigenpairs:
    """Replace the pairs of each tile in which one has missed its goal by those of a search. Collective.

    Args:
        inverses, tiles, goal: As they were for `polish`.
        pairs: What that gave.
    """
    if not len(pairs):
        return pairs
    owners = nearest_tile(tiles, pairs.values)
    unfinished = np.unique(owners[pairs.errors > goal(pairs.values)])
    if not len(unfinished):
        return pairs
    fresh = search(inverses, [tiles[number] for number in unfinished])
    finished = pairs[~np.isin(owners, unfinished)]
    operator = inverses.operator
    return normalise(operator, merge(operator.comm, fresh, finished))


def are_zones_empty(inverses: Factorisations, tiles: Sequence[Tile]) -> bool:
    """Whether the check shows that the tiles hold no eigenvalue, even in their margins. Collective."""
    nothing = Eigenpairs.none(inverses.operator.rows)
    for tile in tiles:
        whole_zone = replace(tile, box=tile.zone)
        if not is_complete(inverses.at(tile.shift), whole_zone, nothing, seed=0):
            return False
    return True


def _complete_tile(
    inverses: Factorisations, tile: Tile, pairs: Eigenpairs, seeds: Iterator[int]
) -> tuple[Eigenpairs, bool]:
    """The pairs with any that the tile lacked, and whether it has passed the check."""
    fruitless = 0
    while not is_complete(inverses.at(tile.shift), tile, pairs, next(seeds)):
        if fruitless == MAX_FRUITLESS:
            return pairs, False
        before = tile.box.contains(pairs.values).sum()
        fresh = _pairs_of_tile(inverses, tile, effort=fruitless + 1, seed=next(seeds))
        pairs = merge(inverses.operator.comm, fresh, pairs)
        if tile.box.contains(pairs.values).sum() <= before:
            fruitless += 1
    return pairs, True


def all_values(inverses: Factorisations, tile: Tile) -> np.ndarray | None:
    """The eigenvalues of one tile, if the check confirms them. That needs no left vectors. Collective."""
    inverse = inverses.at(tile.shift)
    pairs = Eigenpairs.none(inverses.operator.rows)
    for effort in range(MAX_FRUITLESS):
        pairs = merge(inverses.operator.comm, search_tile(inverse, tile, effort, seed=effort), pairs)
        if is_complete(inverse, tile, pairs, seed=effort):
            return pairs.values
    return None


def complete(
    inverses: Factorisations, tiles: Sequence[Tile], known: Eigenpairs, tick: Tick = _no_tick
) -> tuple[Eigenpairs, list[Tile]]:
    """Check each tile, and search it again from fresh vectors while it lacks a mode. Collective.

    Args:
        inverses, tiles, tick: As for `search`.
        known: The pairs so far.

    Returns:
        The same object if nothing was searched, and otherwise normalised pairs with those that were missing. And the
        tiles that couldn't be shown complete.
    """
    pairs = known
    seeds = count(1)
    unproven = []
    for number, tile in enumerate(tiles):
        tick(number, len(tiles))
        pairs, is_proven = _complete_tile(inverses, tile, pairs, seeds)
        if not is_proven:
            unproven.append(tile)
    if pairs is not known:
        pairs = normalise(inverses.operator, pairs)
    return pairs, unproven
