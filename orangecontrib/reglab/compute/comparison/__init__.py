"""Comparing models of one response: scores for each row, their paired differences, and tests."""
