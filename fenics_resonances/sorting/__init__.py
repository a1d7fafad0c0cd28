"""True resonances told from spurious eigenpairs, by the Lippmann-Schwinger equation u = K(ω)u."""
