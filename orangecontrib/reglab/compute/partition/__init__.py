"""Ranking features by partitioning them, and building a model step by step."""

from .ranking import relevance
from .steps import Step
from .treed import TreedLinear, suggest_step

__all__ = ["Step", "TreedLinear", "relevance", "suggest_step"]
