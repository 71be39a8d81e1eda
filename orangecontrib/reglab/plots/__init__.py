"""Views that draw the statistics' results. They fit no model, so a redraw never refits.

Each area of `compute` has a folder of the same name here. All are built from the parts in `kit`.
"""
