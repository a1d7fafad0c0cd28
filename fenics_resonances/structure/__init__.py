"""The problem in the solver's terms: of size one, relative to its background, with its materials as functions."""
