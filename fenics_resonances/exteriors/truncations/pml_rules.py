"""The rules that the radial PML and the PML round a box share."""

import numpy as np

# With a stronger reflection than this, a resonance needn't appear at all.
MOST_REFLECTION = 1e-2
# A stretched wave is harder to follow than a real one, so a cell holds only this share of its usual phase.
SHARE_OF_PHASE = 0.7
# The error estimates allow this factor for oblique waves, and for a field that is only sampled.
SAFETY = 3
# A number of cells that exceeds a whole number by less than this does so by rounding, and needs no further shell.
ROUNDING = 1e-9


def running_total(steps: np.ndarray) -> np.ndarray:
    """The sums of the first 0, 1, 2, ... steps."""
    return np.append(0, np.cumsum(steps))


def whole_shells(cells: float) -> int:
    """The number of shells that holds a fractional number of cells."""
    return int(np.ceil(cells - ROUNDING))


def equal_shells(places: np.ndarray, cells: np.ndarray, count: int) -> list[float]:
    """Divide an interval into shells that each hold the same share of the cells that it needs.

    Args:
        places: Ascending samples of the interval, with its ends.
        cells: The fractional number of cells that is needed from the first sample to each.
        count: The number of shells.

    Returns:
        The count + 1 boundaries of the shells.
    """
    shares = np.linspace(0, cells[-1], count + 1)
    return np.interp(shares, cells, places).tolist()
