"""The canvas category. Each `ow*.py` here is one widget, and `common` is what they share."""

from pathlib import Path

NAME = "Regression Lab"
DESCRIPTION = "Fit a readable model, check it, explain it and put it to work."
ICON = "icons/category.svg"
BACKGROUND = "#dcea9b"
PRIORITY = 100

WIDGET_HELP_PATH = ((str(Path(__file__).resolve().parents[1] / "help" / "index.html"), None),)
