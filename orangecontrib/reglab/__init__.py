"""Regression Lab: smoothers, GAMs and model checks for the Orange canvas."""

__version__ = "0.1.0"
