"""The view of Auto GAM."""
