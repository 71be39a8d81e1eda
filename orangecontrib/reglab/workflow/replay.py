"""Running a workflow on other data than its own."""

from collections.abc import Callable, Mapping
from pathlib import Path

from Orange.data import Table
from orangecanvas.scheme import SchemeNode

from ..compute.runtime.messages import collect_notices, quoted
from .data_files import Hints, read_table
from .errors import WorkflowError
from .file_widget import file_layout
from .runner import Workflow


def replace_data(
    workflow: Workflow, files: Mapping[str, Path], hints: Hints, report: Callable[[str], None]
) -> None:
    """Let the widgets with these titles send these files, with their own data's types and roles."""
    nodes = {_node(workflow, title): path for title, path in files.items()}
    links = [link for link in workflow.scheme.links if link.source_node in nodes and link.enabled]
    for link in links:
        link.enabled = False
    workflow.replaced.update(nodes)
    workflow.run()
    for node, path in nodes.items():
        widget = workflow.widget(node)
        signal = next(each for each in widget.get_signals("outputs") if each.type is Table)
        own = workflow.outputs(node).get(signal.name)
        remembered, origin = file_layout(widget)
        with collect_notices() as notices:
            table = read_table(path, remembered if own is None else own.domain, hints, origin)
        for notice in notices:
            report(f"Warning from {path.name}: {notice}")
        workflow.scheme.signal_manager.send(widget, signal.name, table)
    for link in links:
        link.enabled = True


def _node(workflow: Workflow, title: str) -> SchemeNode:
    sources = [
        node
        for node in workflow.nodes
        if not workflow.scheme.find_links(sink_node=node)
        and any("Orange.data.table.Table" in channel.types for channel in node.output_channels())
    ]
    found = [node for node in sources if node.title == title]
    found = found or [node for node in sources if node.title.casefold() == title.strip().casefold()]
    if len(found) != 1:
        count = "several sources are" if found else "no source of data is"
        titles = quoted((n.title for n in sources), 20)
        raise WorkflowError(f"--data: {count} called '{title}'. The sources are: {titles}.")
    return found[0]
