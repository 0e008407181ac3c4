"""The tables in which users describe a design problem. Each is refused row by row."""
