"""Exact resonances of slabs and stacks, and of layered disks and balls. The solver never uses them."""

from fenics_resonances.exact.layered import ExactResonance, frequencies, resonances

__all__ = ["ExactResonance", "frequencies", "resonances"]
