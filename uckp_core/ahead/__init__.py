"""Compiling on idle cores, ahead of the process that will need the kernels."""
