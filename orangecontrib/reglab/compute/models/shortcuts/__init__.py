"""Partial dependence from a model's structure, without predicting. Each is verified before use."""
