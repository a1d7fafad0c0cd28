"""Pole models of optical data, which hold in and round one window. Frequencies are in eV."""
