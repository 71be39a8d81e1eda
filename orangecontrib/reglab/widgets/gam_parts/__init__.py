"""The parts of the GAM widget."""
