"""Plots of a GAM's terms."""
