"""Plots of importance, interaction, partial dependence and slices."""
