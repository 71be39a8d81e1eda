"""What every `reglab run` imports."""

import numba  # noqa: F401

from orangecontrib.reglab.workflow import record, rendering, replay  # noqa: F401
from orangecontrib.reglab.workflow.loading import discover_widgets

discover_widgets()
