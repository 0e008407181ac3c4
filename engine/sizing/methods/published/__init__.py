"""The published sizing methods, each true to its source. docs/methods.md says where they choose."""

from .plan import METHODS, describe, holds_periods, methods_for

__all__ = ["METHODS", "describe", "holds_periods", "methods_for"]
