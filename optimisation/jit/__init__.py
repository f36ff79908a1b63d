"""All that knows how Numba works inside."""
