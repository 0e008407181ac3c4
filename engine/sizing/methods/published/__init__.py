"""The published sizing methods, each true to its source. docs/methods.md says where they choose."""

from .plan import METHODS, describe, methods_for

__all__ = ["METHODS", "describe", "methods_for"]
