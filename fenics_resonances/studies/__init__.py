"""Whole jobs beside the main one: the integral equation, pseudospectra and parameter sweeps."""
