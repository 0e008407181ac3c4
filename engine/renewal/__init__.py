"""When to replace each pipe."""
