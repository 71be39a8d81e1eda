"""Ranking features by partitioning them, and building a model step by step."""

from ..runtime.storage import keep_old_names
from .ranking import relevance
from .steps import Step
from .suggestion import suggest_step
from .treed import TreedLinear
from .treed_logistic import TreedLogistic

__all__ = ["Step", "TreedLinear", "TreedLogistic", "relevance", "suggest_step"]


keep_old_names(__name__)
