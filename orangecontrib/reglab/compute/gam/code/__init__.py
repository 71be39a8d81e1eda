"""A model as code: read from a call in R, or written for R or for Python."""
