"""How LOESS weighs a row, by its distance u as a share of the window's radius."""

# `_local_loops.nearness_of` knows them by their places here.
WEIGHTINGS = {
    "tricube": "(1 − u³)³",
    "bisquare": "(1 − u²)²",
    "epanechnikov": "1 − u²",
    "triangular": "1 − u",
    "gaussian": "exp(−(2.5u)² / 2)",
    "uniform": "1",
}
