"""Turning the inner loops into machine code with numba, and keeping that code from one run to the next."""
