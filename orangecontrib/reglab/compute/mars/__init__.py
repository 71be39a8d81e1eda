"""Multivariate adaptive regression splines (Friedman 1991).

features.py    the user's columns as numbers, with a rule for gaps and for new levels
terms.py       a term is a product of pieces: hinges, lines, levels and marks of gaps
knots.py       the products of every candidate hinge with a vector, in one pass over the rows
candidates.py  for one parent term, what each piece would gain
forward.py     adds the best of all parents' candidates, until they gain little
backward.py    drops the least useful term, again and again, and scores each size by GCV
wording.py     terms and equations as text
estimators.py  the public classes
"""

from .estimators import MARS, MARSClassifier

__all__ = ["MARS", "MARSClassifier"]
