"""The animated added variable plots."""
