"""Reading a `.ows` file into Orange's scheme, without running code that it may carry."""

import io
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from Orange.canvas.config import Config
from orangecanvas.registry import WidgetRegistry
from orangecanvas.scheme import readwrite
from orangewidget.workflow.widgetsscheme import WidgetsScheme

from .errors import WorkflowError
from .trust import check_settings, check_widget, read_settings
from .vetting import vetted

_UNREADABLE = (ElementTree.ParseError, ValueError, TypeError, AttributeError, LookupError)


def discover_widgets() -> WidgetRegistry:
    config, registry = Config(), WidgetRegistry()
    config.widget_discovery(registry).run(config.widgets_entry_points())
    return registry


def load_scheme(path: Path, trust: bool = False) -> WidgetsScheme:
    """The workflow with its signals paused and none of its widgets created yet."""
    content, registry = vetted(path), discover_widgets()
    try:
        root = _completed(ElementTree.fromstring(content))
        description = readwrite.parse_ows_stream(_as_stream(root))
        nodes = readwrite.resolve_replaced(description, registry).nodes
    except _UNREADABLE as error:
        raise WorkflowError(f"{path} is not an Orange workflow, or is damaged: {error}") from error
    settings = [_settings_of(node, registry, trust) for node in nodes]

    # Orange gets none of the settings to decode, since its older versions unpickle anything.
    for element in root.findall("node_properties"):
        root.remove(element)
    scheme = WidgetsScheme(env={"basedir": str(path.resolve().parent)})
    scheme.signal_manager.pause()
    scheme.widget_manager.set_creation_policy(scheme.widget_manager.OnDemand)
    try:
        readwrite.scheme_load(scheme, _as_stream(root), registry)
    except Exception as error:
        raise WorkflowError(f"{path} is damaged: {error}") from error
    for node, own in zip(scheme.nodes, settings, strict=True):
        node.properties = own
    return scheme


def _completed(root: ElementTree.Element) -> ElementTree.Element:
    """With the optional attributes for which Orange would keep None."""
    root.attrib.setdefault("description", "")
    for node in root.findall("nodes/node"):
        class_name = node.get("qualified_name", "").rpartition(".")[2]
        node.attrib.setdefault("title", node.get("name", class_name))
        node.attrib.setdefault("position", "(0, 0)")
    return root


def _as_stream(root: ElementTree.Element) -> io.BytesIO:
    return io.BytesIO(ElementTree.tostring(root))


def _settings_of(node: Any, registry: WidgetRegistry, trust: bool) -> dict[str, Any]:
    """Of a node as Orange has parsed it. Refuses a widget that is unknown or not to be trusted."""
    title = node.title
    name = node.qualified_name
    if not registry.has_widget(name):
        source = f" Install the add-on {node.project_name}." if node.project_name else ""
        raise WorkflowError(f"{title}: there is no widget {name}.{source}")
    if not trust:
        check_widget(title, name)
    if node.data is None:
        return {}
    settings = read_settings(title, registry.widget(name), node.data.data, node.data.format, trust)
    if not trust:
        check_settings(title, name, settings)
    return settings
