"""What a workflow may do without `--trust`: nothing that runs its author's code, or writes."""

from .reading import guarded_reading
from .settings import read_settings
from .widgets import check_settings, check_widget

__all__ = ["check_settings", "check_widget", "guarded_reading", "read_settings"]
