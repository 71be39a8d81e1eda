"""Trying the product on public tables that it was not developed on. See docs/survey.md."""
