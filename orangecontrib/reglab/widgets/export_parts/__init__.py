"""The parts of Export Model."""
