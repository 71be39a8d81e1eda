"""The parts of the GAM and GAM Effects widgets."""
