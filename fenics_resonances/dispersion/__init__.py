"""A permittivity as a sum of poles, and the fit of such a model to optical data in and round one window."""
