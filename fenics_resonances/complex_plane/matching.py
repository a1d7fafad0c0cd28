"""Lists of complex values, grouped and paired by their distances."""

import numpy as np


def linked_groups(links: np.ndarray) -> list[np.ndarray]:
    """The groups of indices that a symmetric matrix of links joins, directly or through others."""
    labels = np.arange(len(links))
    for i, j in np.argwhere(np.triu(links, 1)):
        is_joined = labels == labels[j]
        labels[is_joined] = labels[i]
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def clusters(values: np.ndarray, relative_gap: float | np.ndarray) -> list[np.ndarray]:
    """Groups of indices whose values are linked by steps smaller than the gap, which may differ by value."""
    reach = relative_gap * abs(values)
    steps = abs(values[:, None] - values)
    longest_steps = np.minimum(reach[:, None], reach)
    return linked_groups(steps <= longest_steps)


def match(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each value the index of its own partner among the others, closest pairs first, or -1.

    Each round pairs the values and the others that are each other's nearest, and takes them out.
    """
    distance = abs(values[:, None] - others)
    indices = np.arange(len(values))
    partner = np.full(len(values), -1)
    while (partner >= 0).sum() < min(distance.shape):
        nearest_other = distance.argmin(axis=1)
        nearest_value = distance.argmin(axis=0)
        is_mutual = nearest_value[nearest_other] == indices
        is_new = is_mutual & (partner < 0)
        taken = nearest_other[is_new]
        partner[is_new] = taken
        distance[is_new] = np.inf
        distance[:, taken] = np.inf
    return partner


def distances(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The relative distance from each value to its partner, or infinity."""
    # The index -1 of a value without a partner picks the infinity.
    candidates = np.append(others, np.inf)
    partners = candidates[match(values, others)]
    return abs(values - partners) / abs(values)
