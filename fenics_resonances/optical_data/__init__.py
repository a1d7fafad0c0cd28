"""Files of n and k, or of their like, read into a permittivity at real energies."""
