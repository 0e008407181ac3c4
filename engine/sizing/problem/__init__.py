"""The design problem: what may be decided, what it costs and what must hold."""
