"""A whole city in one run: divided into sectors, each worked on its own, then put together."""
