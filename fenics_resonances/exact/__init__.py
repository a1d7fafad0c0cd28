"""Exact resonances of slabs and stacks, layered disks and balls, and Mie's. The solver never uses them."""

from fenics_resonances.exact.layered import ExactResonance, frequencies, resonances

__all__ = ["ExactResonance", "frequencies", "resonances"]
