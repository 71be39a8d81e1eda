"""Reading a `.ows` file into Orange's scheme, without running code that it may carry."""

import io
from pathlib import Path
from xml.etree.ElementTree import ParseError

from Orange.canvas.config import Config
from orangecanvas.registry import WidgetRegistry
from orangecanvas.scheme import readwrite
from orangewidget.workflow.widgetsscheme import WidgetsScheme

from .errors import WorkflowError

_RUN_CODE = {
    "Orange.widgets.data.owpythonscript.OWPythonScript",
    "Orange.widgets.model.owloadmodel.OWLoadModel",
}
_TRUST = "If you trust the workflow's author, pass --trust."


def discover_widgets() -> WidgetRegistry:
    config, registry = Config(), WidgetRegistry()
    config.widget_discovery(registry).run(config.widgets_entry_points())
    return registry


def load_scheme(path: Path, trust: bool = False) -> WidgetsScheme:
    """The workflow with its signals paused and none of its widgets created yet."""
    content = path.read_bytes()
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
    return scheme
