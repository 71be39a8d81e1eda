"""Starting the real canvas from a script, with settings of its own and no online checks."""

import os
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any


def run_canvas(home: str, arguments: Sequence[str], then: Callable[[Any], None]) -> None:
    """Call `then` with the window once it is up, and end the process."""
    for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"):
        os.environ[name] = home
    from AnyQt.QtCore import QSettings, QTimer
    from Orange.canvas.__main__ import OMain

    class Main(OMain):
        def activate_default_config(self) -> None:
            super().activate_default_config()
            settings = QSettings()
            for key in ("startup/check-updates", "notifications/check-notifications"):
                settings.setValue(key, False)
            settings.setValue("reporting/permission-requested", True)
            settings.setValue("mainwindow/toolbox-dock-exclusive", True)

        def setup_main_window(self) -> Any:
            window = super().setup_main_window()
            if not self.arguments:
                QTimer.singleShot(0, self.finish)
            return window

        def open_files(self, paths: list[str]) -> None:
            super().open_files(paths)
            QTimer.singleShot(0, self.finish)

        def finish(self) -> None:
            try:
                then(self.window)
            except Exception:
                traceback.print_exc(file=sys.__stderr__)
                os._exit(1)
            os._exit(0)

    Main().run(["orange", "--no-splash", "--no-welcome", *arguments])
