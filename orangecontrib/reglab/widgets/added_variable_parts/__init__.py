"""The parts of the Added Variable Plot widget."""
