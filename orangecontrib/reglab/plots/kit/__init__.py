"""The drawing kit: panels, axes, marks, colours, legends, grids of plots, 3D and export."""
