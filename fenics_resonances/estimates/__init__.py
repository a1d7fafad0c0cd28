"""Errors and doubts that a comparison of two degrees doesn't show."""
