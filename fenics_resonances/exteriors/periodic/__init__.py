"""The exterior of a lattice: the diffraction orders above and below it. A crystal has none."""
