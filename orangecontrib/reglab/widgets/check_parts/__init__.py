"""Parts of the widgets that check a model."""
