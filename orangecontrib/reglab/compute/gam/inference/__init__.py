"""What is said of a fit: its degrees of freedom, tests, tables and checks."""

from .summary import Summary, summarise

__all__ = ["Summary", "summarise"]
