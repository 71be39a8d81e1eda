"""A curve for each level of a factor: random ones, `fs`, and ones that sum to zero, `sz`.

They take a thin plate basis for each level, or the one that `xt` names. `building` repeats it.
"""

from .thin_plate import ThinPlate


class FactorSmooth(ThinPlate):
    takes_shape = False
    has_several_penalties = True


class RandomCurves(FactorSmooth):
    name = "fs"
    title = "Curve for each group"
    is_shrunk = True


class Departures(FactorSmooth):
    name = "sz"
    title = "Departure of each level"
