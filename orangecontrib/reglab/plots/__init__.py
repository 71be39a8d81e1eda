"""Views that draw the statistics' results. They compute nothing, so a redraw never refits."""
