"""What the Auto GAM widget is made of."""
