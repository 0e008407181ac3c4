"""Measurements of speed, memory and design quality. Each module with a `main` is one benchmark."""
