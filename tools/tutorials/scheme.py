"""Describing a workflow in a few lines, and writing it as an `.ows` file."""

import importlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

PACKAGE = Path(__file__).resolve().parents[2] / "orangecontrib" / "reglab"

OTHER_WIDGETS = {
    "Data Sampler": "Orange.widgets.data.owdatasampler.OWDataSampler",
    "Data Table": "Orange.widgets.data.owtable.OWTable",
    "Gradient Boosting": "Orange.widgets.model.owgradientboosting.OWGradientBoosting",
    "Linear Regression": "Orange.widgets.model.owlinearregression.OWLinearRegression",
    "Random Forest": "Orange.widgets.model.owrandomforest.OWRandomForest",
    "Test and Score": "Orange.widgets.evaluate.owtestandscore.OWTestAndScore",
}


@cache
def _our_widgets() -> dict[str, str]:
    """Read from the sources, since the screenshots must set Qt up before it is imported."""
    declaration = re.compile(r'^class (OW\w+)\(.*?^    name = "(.*?)"', re.MULTILINE | re.DOTALL)
    return {
        name: f"orangecontrib.reglab.widgets.{path.stem}.{class_name}"
        for path in (PACKAGE / "widgets").glob("ow*.py")
        for class_name, name in declaration.findall(path.read_text(encoding="utf-8"))
    }


@dataclass
class Node:
    widget: str
    position: tuple[int, int]
    settings: dict[str, Any] = field(default_factory=dict)
    title: str = ""
    picture: str = ""  # its screenshot's name in docs/images

    @property
    def qualified_name(self) -> str:
        return OTHER_WIDGETS.get(self.widget) or _our_widgets()[self.widget]

    @property
    def version(self) -> int:
        """The present one for our widgets, so that a tutorial shows what a new widget would."""
        if self.widget in OTHER_WIDGETS:
            return 1
        module, name = self.qualified_name.rsplit(".", 1)
        return int(getattr(importlib.import_module(module), name).settings_version)


@dataclass
class Tutorial:
    """A link is (source title, output, sink title, input); a note is (x, y, width, Markdown)."""

    title: str
    description: str
    nodes: Sequence[Node]
    links: Sequence[tuple[str, str, str, str]]
    notes: Sequence[tuple[int, int, int, str]]
    picture: str = ""  # the name of its canvas's screenshot

    def write(self, path: Path) -> None:
        add = ElementTree.SubElement
        scheme = ElementTree.Element(
            "scheme", version="2.0", title=self.title, description=self.description
        )
        nodes, links, notes, properties = (
            add(scheme, tag) for tag in ("nodes", "links", "annotations", "node_properties")
        )
        ids = {node.title or node.widget: str(index) for index, node in enumerate(self.nodes)}
        for (title, node_id), node in zip(ids.items(), self.nodes, strict=True):
            qualified_name = node.qualified_name
            project = "Orange3" if qualified_name.startswith("Orange.") else "Orange3-RegLab"
            attributes = {"name": node.widget, "qualified_name": qualified_name}
            attributes |= {"project_name": project, "title": title, "position": str(node.position)}
            add(nodes, "node", {"id": node_id, **attributes})
            settings = {"__version__": node.version, **node.settings}
            add(properties, "properties", node_id=node_id, format="literal").text = repr(settings)
        for index, (source, output, sink, input_) in enumerate(self.links):
            ends = {"source_node_id": ids[source], "sink_node_id": ids[sink]}
            ends |= {"source_channel": output, "sink_channel": input_}
            add(links, "link", {"id": str(index), **ends, "enabled": "true"})
        for index, (x, y, width, text) in enumerate(self.notes):
            height = 20 * (2 + len(text) * 7 // width)
            look = {"rect": str((x, y, width, height)), "font-size": "13", "type": "text/markdown"}
            add(notes, "text", {"id": str(index), **look}).text = text
        ElementTree.indent(scheme, "\t")
        path.write_bytes(ElementTree.tostring(scheme, "utf-8", xml_declaration=True))
