"""The network model and every way into and out of it."""
