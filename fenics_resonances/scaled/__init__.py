"""The problem in the solver's units: a structure of radius one, its media, its waves and its window."""
