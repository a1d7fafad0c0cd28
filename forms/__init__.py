"""The mathematics of -∇·(ρ∇u) - ω²ηu = 0 and its two truncations, in UFL alone.

Lagrange bases are real, so `ufl.inner`'s conjugate leaves every matrix complex symmetric.
"""
