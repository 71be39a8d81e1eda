"""The plot of the MARS widget."""
