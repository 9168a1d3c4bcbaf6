"""A numba extension for arithmetic on sixteen numbers at a time."""
