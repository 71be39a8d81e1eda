"""Effects in the response's own units, for any model."""
