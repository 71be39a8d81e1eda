"""A first look at a `.ows` file, which refuses a wrong one before Orange is even loaded."""

import graphlib
from pathlib import Path
from xml.parsers import expat

from .errors import WorkflowError

MOST_BYTES = 50_000_000
MOST_NODES = 500
_MOST_ELEMENTS = 100_000


def vetted(path: Path) -> bytes:
    with path.open("rb") as stream:
        content = stream.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise WorkflowError(
            f"{path} is larger than {MOST_BYTES // 10**6} MB, so it is no workflow."
        )
    elements: list[tuple[str, dict[str, str]]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        elements.append((tag, attributes))
        if elements[0][0] not in ("scheme", "schema") or len(elements) > _MOST_ELEMENTS:
            raise ValueError("it holds other XML")

    def doctype(*_: object) -> None:
        raise ValueError("it has a DOCTYPE, whose entities could grow without bound")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise WorkflowError(f"{path} is not an Orange workflow, or is damaged: {error}") from error
    if (count := sum(tag == "node" for tag, _ in elements)) > MOST_NODES:
        raise WorkflowError(f"{path} has {count:,} widgets; the most is {MOST_NODES}.")
    order: graphlib.TopologicalSorter[str | None] = graphlib.TopologicalSorter()
    for link in (own for tag, own in elements if tag == "link"):
        order.add(link.get("sink_node_id", "?"), link.get("source_node_id"))
    try:
        order.prepare()
    except graphlib.CycleError:
        raise WorkflowError(
            f"{path} has links that run in a circle, so it would not end."
        ) from None
    return content
