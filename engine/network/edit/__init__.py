"""Preparing and repairing a network, and applying results to its layers."""
