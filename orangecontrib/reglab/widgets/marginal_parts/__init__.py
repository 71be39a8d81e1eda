"""The parts of the widgets that show effects in plain units."""
