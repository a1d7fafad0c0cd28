"""The mathematics of scalar waves, of light and of their two truncations, in UFL alone.

The bases are real, so `ufl.inner`'s conjugate leaves every matrix complex symmetric.
"""
