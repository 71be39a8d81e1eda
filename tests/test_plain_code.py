"""Habits that keep the source quick to read."""

import ast
from collections import Counter
from pathlib import Path

import orangecontrib.reglab as package

ROOT = Path(package.__file__).parent
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py")}
CONDITIONS = ("is_", "has_", "show_", "with_", "bool(", "isinstance(", "any(", "all(")


def is_text_or_sequence(node):
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str)
    return isinstance(node, ast.List | ast.Tuple | ast.ListComp | ast.JoinedStr)


def is_condition(node):
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    if isinstance(node, ast.Compare | ast.BoolOp):
        return True
    return ast.unparse(node).removeprefix("self.").startswith(CONDITIONS)


def test_no_text_or_list_is_multiplied_by_a_condition():
    found = []
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
                sides = (node.left, node.right)
                if any(map(is_text_or_sequence, sides)) and any(map(is_condition, sides)):
                    found.append(f"{path.name}:{node.lineno}")
    assert found == []


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
