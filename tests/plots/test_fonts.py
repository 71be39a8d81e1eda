"""With no display, Windows gives Qt no fonts of its own."""

import sys

import pytest
from AnyQt.QtGui import QTextLayout


@pytest.mark.skipif(sys.platform != "win32", reason="Other systems find their fonts by themselves.")
def test_chinese_names_are_no_boxes(application):
    layout = QTextLayout("体重 weight", application.font())
    layout.beginLayout()
    layout.createLine()
    layout.endLayout()
    glyphs = [index for run in layout.glyphRuns() for index in run.glyphIndexes()]
    assert len(glyphs) == 9
    assert 0 not in glyphs  # Each font's first glyph is its box.
