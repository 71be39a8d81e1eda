"""Plots of smoothers, of their tuning, and of their bias and variance."""
