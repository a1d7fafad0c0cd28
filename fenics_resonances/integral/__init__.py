"""The Lippmann-Schwinger operator K(ω) in full: at any point, in the L² norm, and as a matrix in 1D."""
