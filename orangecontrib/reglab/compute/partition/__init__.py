"""Ranking features by partitioning them, and building a model step by step."""

from ..storage import keep_old_names
from .ranking import relevance
from .steps import Step
from .treed import TreedLinear, suggest_step

__all__ = ["Step", "TreedLinear", "relevance", "suggest_step"]


keep_old_names(__name__)
