"""Opens the tutorials on the real canvas and saves the pictures in docs/images.

Needs a display; `make screenshots` provides one. With `--out`, it saves every canvas
and widget there instead, to be looked over.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

from .canvas import run_canvas
from .tutorials import all_tutorials

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
TUTORIALS = ROOT / "orangecontrib" / "reglab" / "tutorials"


def save(window: Any, path: Path) -> None:
    """In 256 colours, since the wheel holds every picture."""
    from PIL import Image

    path = path.with_name(path.name.replace("?", ""))  # Windows allows none in a file's name.
    window.grab().save(str(path))
    with Image.open(path) as picture:
        fewer = picture.convert("RGB").quantize(
            256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE
        )
    fewer.save(path, optimize=True)


def photograph(window: Any, folder: Path, tutorial: str, everything: bool) -> None:
    from AnyQt.QtCore import QPointF
    from AnyQt.QtTest import QTest

    from orangecontrib.reglab.widgets.common.base import LabWidget
    from orangecontrib.reglab.workflow.runner import Workflow

    source = all_tutorials()[tutorial]
    canvas = source.picture
    widgets = {node.title or node.widget: node.picture for node in source.nodes if node.picture}
    window.setGeometry(0, 0, 1366, 700)
    workflow = Workflow(window.current_document().scheme(), tutorial)
    # Fails if the canvas shows a dialog, such as its security prompt.
    workflow.finish(lambda line: print(ascii(line)))  # Windows' code page lacks many letters.
    QTest.qWait(1500)
    if canvas or everything:
        save(window, folder / f"{canvas or tutorial}.png")
    for node in workflow.nodes:
        widget = workflow.widget(node)
        if node.title in widgets or (everything and isinstance(widget, LabWidget)):
            widget.show()
            QTest.qWait(400)
            for panel in widget.view.panels[:1]:
                area = panel.vb.viewRect()
                pointer = QPointF(area.left() + 0.36 * area.width(), area.center().y())
                widget.view.hover(panel, pointer)
            save(widget, folder / f"{widgets.get(node.title, f'{tutorial} {node.title}')}.png")
            widget.hide()


def open_canvas(home: str, tutorial: str, folder: Path, dark: bool, present: bool) -> None:
    def finish(window: Any) -> None:
        from orangecontrib.reglab.widgets.common.visual import lecture_switch

        lecture_switch().setChecked(present)
        toolbox = window.widgets_tool_box
        for index in range(toolbox.count()):
            action = toolbox.tabAction(index)
            action.setChecked(action.text() == "Regression Lab")
        photograph(window, folder, tutorial, everything=folder != IMAGES)

    style = "fusion:breeze-dark" if dark else "fusion"
    run_canvas(home, ["--style", style, str(TUTORIALS / f"{tutorial}.ows")], finish)


def main() -> None:
    import multiprocessing

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=IMAGES, metavar="FOLDER")
    parser.add_argument("--dark", action="store_true", help="use the dark palette")
    parser.add_argument("--present", action="store_true", help="as a class would see them")
    parser.add_argument("tutorials", nargs="*", default=list(all_tutorials()))
    arguments = parser.parse_args()
    folder = arguments.out
    folder.mkdir(parents=True, exist_ok=True)
    for tutorial in arguments.tutorials:
        with tempfile.TemporaryDirectory() as home:
            canvas = multiprocessing.Process(
                target=open_canvas, args=(home, tutorial, folder, arguments.dark, arguments.present)
            )
            canvas.start()
            canvas.join()
        if canvas.exitcode:
            sys.exit(f"{tutorial} failed on the canvas.")


if __name__ == "__main__":
    main()
