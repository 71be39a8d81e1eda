"""Plots that check a model's residuals."""
