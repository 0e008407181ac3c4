"""Sizing for pipe failures: pricing them, or surviving any one of them."""

from .comparison import log_comparison
from .job import Assessment, Reliability, ReliableSizing, size_reliably

__all__ = ["Assessment", "Reliability", "ReliableSizing", "log_comparison", "size_reliably"]
