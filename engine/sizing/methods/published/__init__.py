"""The published sizing methods, each true to its source. See docs/methods/published.md."""

from .plan import METHODS, describe, holds_periods, methods_for

__all__ = ["METHODS", "describe", "holds_periods", "methods_for"]
