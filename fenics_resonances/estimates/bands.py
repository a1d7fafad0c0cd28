"""Absorption bands of optical data that reach into the window.

A pole model follows a band with several poles, and each brings a zero and a plasmon's point with it. Their places
and their number are the model's own. What the data say is only that the band is there, so that is what a user is told.
"""

from collections.abc import Sequence

import numpy as np

from fenics_resonances.scaled.critical import CriticalPoint
from fenics_resonances.scaled.structure import ScaledStructure


def points_of_bands(structure: ScaledStructure, left_out: Sequence[CriticalPoint]) -> dict[str, list[CriticalPoint]]:
    """By material, all the points of each fitted model that has a pole or several zeros among them.

    A metal has one zero and a plasmon's point for each neighbour. The data themselves fix those.
    """
    bands = {}
    for name in structure.fits:
        points = [point for point in left_out if point.material == name]
        kinds = [point.kind for point in points]
        if "pole" in kinds or kinds.count("zero") > 1:
            bands[name] = points
    return bands


def band_shortfall(structure: ScaledStructure, name: str, points: Sequence[CriticalPoint]) -> str:
    """One message for all the points of a material.

    Args:
        name: The material's.
        points: Its critical points that are left out of the search.
    """
    squares = [point.neighbourhood.scaled(structure.frequency) for point in points]
    left = min(square.left for square in squares)
    right = max(square.right for square in squares)
    top = max(square.top for square in squares)
    advice = "keep the window clear of that range"
    if top < 0:
        advice += f", or keep Im ω above {top:.2g} {structure.unit}"
    places = np.array([point.frequency for point in points])
    shallowest = structure.describe(places[places.imag.argmax()])
    if len(points) == 1:
        left_out = f"the square round {shallowest} is"
    else:
        left_out = f"squares round {len(points)} such points, the shallowest at {shallowest}, are"
    return (
        f"completeness not reached: the optical data of {name} have an absorption line or band between {left:.4g} and "
        f"{right:.4g} {structure.unit}, which the model can follow only with poles in or near the window. "
        f"Resonances accumulate there, at places that depend on the model, so {left_out} left out; "
        f"{advice}"
    )
