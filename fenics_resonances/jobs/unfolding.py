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
    count = len(part.partition.whole)
    reflection, cell = np.divmod(whole.partition.numbers, count)
    step = max(int(VALUES_PER_BATCH / (count * part.element.dim)), 1)
    blocks = [whole.zeros(0)]
    for number, of_team in enumerate(sectors):
        for batch in (slice(start, start + step) for start in range(0, len(of_team), step)):
            by_cell = part.gathered(own[:, batch]) if number == team.number else None
            by_cell = team.world.bcast(by_cell, team.leader(number))
            signs = np.transpose([frame.signs(sector.parities) for sector in of_team[batch]])
            blocks.append(whole.from_cells(by_cell[cell] * signs[reflection, None] / np.sqrt(frame.copies)))
    return np.hstack(blocks)


def unfolded_vectors(
    team: Team, frame: Frame, part: Space, whole: Space, own: Eigenvectors, sectors: Sequence[Sequence[Sector]]
) -> Eigenvectors:
    """The modes of all the teams in turn, with their norms kept. Collective.

    Args:
        part: This team's space, on which it has the modes `own`.
        whole: The space on the unfolded mesh and on all the ranks.
        sectors: For each team, that of each of its modes.
    """
    # A team with no mode can't tell whether there are left vectors to send.
    if not all(team.world.allgather(own.are_symmetric)):
        own = Eigenvectors(own.right, own.left)
    return own.mapped(lambda fields: _unfolded_fields(team, frame, part, whole, fields, sectors))
