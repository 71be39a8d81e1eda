"""What a model is made of: its terms, their layout, its response, and the fit."""
