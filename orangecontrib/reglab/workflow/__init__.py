"""Running a saved workflow with no display, and the `reglab` command."""
