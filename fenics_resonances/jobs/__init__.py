"""What users run: a solve, a sweep, a pseudospectrum, and the integral equation."""
