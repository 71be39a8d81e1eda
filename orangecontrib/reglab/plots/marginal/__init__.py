"""Effects in plain units: a forest plot, and one row's waterfall."""
