"""The view of Compare Models."""
