"""A Sphinx directive, `.. api:: MODULE`, that describes each name in a module's `__all__`.

Griffe reads the sources without importing them, since pip builds the manual in an environment
that has neither Orange nor NumPy.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from textwrap import indent
from typing import Any

import griffe
from sphinx.ext.napoleon import Config
from sphinx.ext.napoleon.docstring import NumpyDocstring
from sphinx.util.docutils import SphinxDirective

PACKAGE = Path(__file__).resolve().parents[1] / "orangecontrib" / "reglab"
_STYLE = Config(
    napoleon_use_param=False,
    napoleon_use_rtype=False,
    # This style allows several names on a line.
    napoleon_custom_sections=[("Attributes", "params_style")],
)
_STARS = {griffe.ParameterKind.var_positional: "*", griffe.ParameterKind.var_keyword: "**"}


class Api(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[Any]:
        path = self.arguments[0]
        layer, within = path.removeprefix("orangecontrib.reglab.").split(".", 1)
        module = _sources(layer)[within]
        entries = [f".. py:module:: {path}\n"]
        for name in sorted(map(str, module.exports), key=str.lower):
            member = module[name]
            if member.is_module:  # a function with the name of its file
                member = member[name]
            if member.is_class:
                entries.append(_entry("class", member))
                entries.extend(indent(each, "   ") for each in _members(member))
            elif member.is_function:
                entries.append(_entry("function", member))
        return self.parse_text_to_nodes("\n".join(entries))


@cache
def _sources(layer: str) -> Any:
    return griffe.load(layer, search_paths=[PACKAGE], allow_inspection=False)


def _members(cls: Any) -> Iterator[str]:
    """Its methods and properties, with those that it inherits from our own classes."""
    for name, member in sorted(cls.all_members.items()):
        if name.startswith("_"):
            continue
        if member.is_function:
            yield _entry("method", member, _inherited_docstring(cls, name))
        elif "property" in member.labels:
            yield _entry("property", member, _inherited_docstring(cls, name))


def _inherited_docstring(cls: Any, name: str) -> Any:
    members = (base.members[name] for base in [cls, *cls.mro()] if name in base.members)
    return next((member.docstring for member in members if member.docstring), None)


def _entry(kind: str, member: Any, docstring: Any = None) -> str:
    docstring = docstring or member.docstring
    text = str(NumpyDocstring(docstring.value, _STYLE)) if docstring else ""
    signature = "" if kind == "property" else f"({', '.join(_parameters(member))})"
    return f".. py:{kind}:: {member.name}{signature}\n\n{indent(text, '   ')}\n"


def _parameters(member: Any) -> Iterator[str]:
    is_starred = False
    for parameter in member.parameters:
        if parameter.name in ("self", "cls"):
            continue
        if parameter.kind in _STARS:
            is_starred = True
            yield _STARS[parameter.kind] + parameter.name
            continue
        if parameter.kind is griffe.ParameterKind.keyword_only and not is_starred:
            is_starred = True
            yield "*"
        if parameter.default is None:
            yield parameter.name
        else:
            yield f"{parameter.name}={parameter.default}"


def setup(application: Any) -> None:
    application.add_directive("api", Api)
