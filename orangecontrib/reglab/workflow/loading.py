"""Reading a `.ows` file into Orange's scheme, without running code that it may carry."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from Orange.canvas.config import Config
from Orange.data.io import FileFormat, PickleReader
from orangecanvas.registry import WidgetRegistry
from orangecanvas.scheme import readwrite
from orangewidget.workflow.widgetsscheme import WidgetsScheme

from .errors import WorkflowError
from .vetting import vetted

_RUN_CODE = {
    "Orange.widgets.data.owpythonscript.OWPythonScript",
    "Orange.widgets.model.owloadmodel.OWLoadModel",
}
# Nearly every workflow starts with a File widget, which pickles these. They only hold data.
_FILE_WIDGET = "Orange.widgets.data.owfile.OWFile"
_IN_FILE_SETTINGS = (
    "orangewidget.utils.filedialogs:RecentPath",
    "Orange.widgets.utils.filedialogs:RecentPath",
    "Orange.widgets.settings:Context",
    *(f"Orange.data.variable:{k}Variable" for k in ("Continuous", "Discrete", "String", "Time")),
)
_TRUST = "If you trust the workflow's author, pass --trust."


def discover_widgets() -> WidgetRegistry:
    config, registry = Config(), WidgetRegistry()
    config.widget_discovery(registry).run(config.widgets_entry_points())
    description = registry.widget(_FILE_WIDGET)
    description.allowed_property_types = [*description.allowed_property_types, *_IN_FILE_SETTINGS]
    return registry


def load_scheme(path: Path, trust: bool = False) -> WidgetsScheme:
    """The workflow with its signals paused and none of its widgets created yet."""
    content = vetted(path)
    try:
        description = readwrite.parse_ows_stream(io.BytesIO(content))
    except (ParseError, ValueError, KeyError, TypeError, AttributeError, LookupError) as error:
        raise WorkflowError(f"{path} is not an Orange workflow, or is damaged: {error}") from error
    registry = discover_widgets()
    for node in readwrite.resolve_replaced(description, registry).nodes:
        if not registry.has_widget(node.qualified_name):
            source = f" Install the add-on {node.project_name}." if node.project_name else ""
            raise WorkflowError(f"{node.title}: there is no widget {node.qualified_name}.{source}")
        if node.qualified_name in _RUN_CODE and not trust:
            raise WorkflowError(f"{node.title}: this widget can run any code. {_TRUST}")

    scheme = WidgetsScheme(env={"basedir": str(path.resolve().parent)})
    scheme.signal_manager.pause()
    scheme.widget_manager.set_creation_policy(scheme.widget_manager.OnDemand)
    errors: list[Exception] = []
    warnings: list[Warning] = []
    policy = readwrite.PickleFallback.UNRESTRICTED if trust else readwrite.PickleFallback.RESTRICTED
    try:
        readwrite.scheme_load(
            scheme,
            io.BytesIO(content),
            registry,
            errors.append,
            warnings.append,
            pickle_fallback=policy,
        )
    except Exception as error:
        raise WorkflowError(f"{path} is damaged: {error!r}") from error
    for warning in warnings:
        if isinstance(warning, readwrite.PickleDataWarning):
            raise WorkflowError(f"{warning.node.title}: its settings can run code. {_TRUST}")
        if node := getattr(warning, "node", None):
            raise WorkflowError(f"{node.title}: its saved settings cannot be read.")
    if errors:
        raise WorkflowError(f"{path} is damaged: {errors[0]}")
    for node in scheme.nodes:
        if not isinstance(node.properties, dict):
            raise WorkflowError(f"{node.title}: its saved settings cannot be read.")
        if not trust:
            _refuse_risky_settings(node.title, node.properties)
    return scheme


def _refuse_risky_settings(title: str, settings: dict[str, Any]) -> None:
    if settings.get("auto_save"):
        raise WorkflowError(f"{title}: this widget writes a file of its choice. {_TRUST}")
    # The File widget calls whatever a path names as its reader.
    readers = [None, *(reader.qualified_name() for reader in FileFormat.registry.values())]
    paths = settings.get("recent_paths", [])
    if not isinstance(paths, list) or any(
        getattr(path, "file_format", None) not in readers for path in paths
    ):
        raise WorkflowError(f"{title}: its settings name an unknown reader of files. {_TRUST}")


@contextmanager
def refusing_pickled_data() -> Iterator[None]:
    """Widgets that read data would unpickle any file that the workflow names."""

    def refuse(reader: PickleReader) -> None:
        raise WorkflowError(f"{reader.filename} is a pickle, which can run code. {_TRUST}")

    read, PickleReader.read = PickleReader.read, refuse
    try:
        yield
    finally:
        PickleReader.read = read
