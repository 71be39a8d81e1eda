"""Between Orange and the statistics: tables, learners, models and signal types.

Saved workflows and saved models name these classes by module, so they stay where they are.
"""

from typing import Any

from Orange.base import Model

from ..compute.models.registry import register_adapter
from . import origins  # noqa: F401 (it must note learners from the start)


def _adapter_for(model: Model) -> Any:
    from .adapter import adapter_for  # It imports more than the canvas needs at its start.

    return adapter_for(model)


register_adapter(Model, _adapter_for)
