"""Example data: real sets with their credits, and seeded simulations."""

from .catalog import EXAMPLES, Example

__all__ = ["EXAMPLES", "Example"]
