"""The one Numba policy, and its cache."""
