"""The tests that tell true resonances from spurious eigenpairs."""
