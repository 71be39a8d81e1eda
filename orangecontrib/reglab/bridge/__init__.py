"""Between Orange and the statistics: tables, learners, models and signal types.

Saved workflows and saved models name these classes by module, so they stay where they are.
"""

from . import origins  # noqa: F401 (it must note learners from the start)
