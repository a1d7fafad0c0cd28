"""Boxes, tiles, lists of values and rational functions in the plane of the complex frequency."""
