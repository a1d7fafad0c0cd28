"""The fields of all the sectors, from the teams that found them on a part of the mesh, to one space on the whole."""

from collections.abc import Sequence

import numpy as np

from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.teams import Team

# About so many of the fields' values are sent at a time.
VALUES_PER_BATCH = 5e6


def _unfolded_fields(
    team: Team, frame: Frame, part: Space, whole: Space, own: np.ndarray, sectors: Sequence[Sequence[Sector]]
) -> np.ndarray:
    """Each team's fields in turn. On an image of a cell, a field is ± that on the cell, over √copies. Collective."""
    cell_count = len(part.partition.whole)
    images, originals = np.divmod(whole.partition.numbers, cell_count)
    values_per_field = cell_count * part.element.dim
    batch_size = max(int(VALUES_PER_BATCH / values_per_field), 1)
    blocks = [whole.zeros(0)]
    for number, of_team in enumerate(sectors):
        for start in range(0, len(of_team), batch_size):
            batch = slice(start, start + batch_size)
            by_cell = part.gathered(own[:, batch]) if number == team.number else None
            by_cell = team.world.bcast(by_cell, team.leader(number))
            signs = np.transpose([frame.signs(each.parities) for each in of_team[batch]])
            on_images = by_cell[originals] * signs[images, None]
            blocks.append(whole.from_cells(on_images / np.sqrt(frame.copies)))
    return np.hstack(blocks)


def unfolded_vectors(
    team: Team, frame: Frame, part: Space, whole: Space, own: Eigenvectors, own_sectors: Sequence[Sector]
) -> Eigenvectors:
    """The modes of all the teams in turn, with their norms kept. Collective.

    Args:
        part: This team's space, on which it has the modes `own`.
        whole: The space on the unfolded mesh and on all the ranks.
        own_sectors: The sector of each of this team's modes.
    """
    sectors = team.exchanged(lambda: own_sectors)
    # A team with no mode can't tell whether there are left vectors to send.
    if not all(team.world.allgather(own.are_symmetric)):
        own = Eigenvectors(own.right, own.left)
    return own.mapped(lambda fields: _unfolded_fields(team, frame, part, whole, fields, sectors))
