"""Pressure-reducing valves and zone boundaries that hold a pressure band."""
