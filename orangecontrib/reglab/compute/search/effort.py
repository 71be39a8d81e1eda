"""How hard the search works. It is counted and never timed, so any machine finds the same model."""

from typing import NamedTuple


class Effort(NamedTuple):
    most_rows: int  # that the search looks at; the final fit has them all
    most_coefficients: int
    n_passes: int  # over the terms, at each stage
    n_pairs: int  # that are weighed exactly for each step of interactions


EFFORTS = {
    "quick": Effort(most_rows=5_000, most_coefficients=700, n_passes=1, n_pairs=6),
    "normal": Effort(most_rows=20_000, most_coefficients=1_200, n_passes=3, n_pairs=16),
    "thorough": Effort(most_rows=60_000, most_coefficients=2_000, n_passes=5, n_pairs=48),
}
