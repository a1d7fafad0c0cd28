"""The integral operator K(ω) in full, also inside the resonators."""
