"""Auto GAM: a search for the GAM that predicts best, and can still be read.

`running` takes a table through these:

    screening   a sample of the rows, and as many features as a model has room for
    features    columns → what can get a term: numbers and their logs, factors, gaps, cycles
    leaks       a warning of columns that give the target away
    stages      the order of the steps, which `wording` puts in words
    record      the table of those steps

The stages work with:

    choices     the terms that a feature or a pair may have, and the evidence that each needs
    blocks      a term's dense columns
    sample_fit  a whole fit to the sample, and its errors on rows that are left out
    posterior   a fit in which one term at a time can be weighed, added or removed
    stepwise    a round of such changes
    held_out    a fit's predictions in folds, with or without some of its columns
    pruning     taking back what does not earn its place there
    dependence  how many rows of a group, or of a stretch of time, count as one
    pairs, families, spread, separation   the candidates for those

`advice` compares the families for a GAM that was not searched for.
"""

from .estimators import AutoGAMClassifier, AutoGAMRegressor
from .record import SearchMonitor

__all__ = ["AutoGAMClassifier", "AutoGAMRegressor", "SearchMonitor"]
