"""Lists of complex values, grouped and paired by their distances."""

from typing import Any

import numpy as np


def linked_groups(links: np.ndarray) -> list[np.ndarray]:
    """The groups of indices that a symmetric matrix of links joins, directly or through others."""
    label = np.arange(len(links))
    for i, j in np.argwhere(np.triu(links, 1)):
        label[label == label[j]] = label[i]
    return [np.flatnonzero(label == one) for one in np.unique(label)]


def clusters(values: np.ndarray, relative_gap: Any) -> list[np.ndarray]:
    """Groups of indices whose values are linked by steps smaller than the gap, which may differ by value."""
    reach = relative_gap * abs(values)
    return linked_groups(abs(values[:, None] - values) <= np.minimum(reach[:, None], reach))


def match(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each value the index of its own partner among the others, closest pairs first, or -1."""
    distance = abs(values[:, None] - others)
    partner = np.full(len(values), -1)
    while (partner >= 0).sum() < min(distance.shape):
        best = distance.argmin(axis=1)
        mutual = (distance.argmin(axis=0)[best] == np.arange(len(values))) & (partner < 0)
        partner[mutual] = best[mutual]
        distance[mutual] = distance[:, best[mutual]] = np.inf
    return partner


def distances(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The relative distance from each value to its partner, or infinity."""
    return abs(values - np.append(others, np.inf)[match(values, others)]) / abs(values)
