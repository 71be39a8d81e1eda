"""What the Compare Models widget is made of."""
