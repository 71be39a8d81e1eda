"""Bases: the sparse raw columns of a term, and the functions that a smooth makes of them."""
