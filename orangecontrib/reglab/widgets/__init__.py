"""The canvas category. Each `ow*.py` here is one widget, and `common` is what they share."""

from pathlib import Path

NAME = "Regression Lab"
DESCRIPTION = "Smoothers and GAMs; checking, improving and explaining any model."
ICON = "icons/category.svg"
BACKGROUND = "#bfe0f2"
PRIORITY = 100

WIDGET_HELP_PATH = ((str(Path(__file__).resolve().parents[1] / "help" / "index.html"), None),)
