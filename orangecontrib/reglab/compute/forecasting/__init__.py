"""Forecasts of a series from its dates, with bands that a backtest has measured.

timeline    the even steps that the dates lie on
seasons     the calendar's columns, and the holidays
structure   the model of the trend, the seasons and the other columns
recent      what the latest values add to that, run forward
backtest    forecasts from earlier dates, and the bands that follow from their errors
past        all of this for a table with one series or several
estimator   the same in scikit-learn's style
"""

from .estimator import Forecaster

__all__ = ["Forecaster"]
