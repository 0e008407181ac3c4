"""The batch solver: Newton's method on heads and flows, eight variations at a time. Needs numba."""
