"""Plots of a target over the partitions of features and pairs."""
