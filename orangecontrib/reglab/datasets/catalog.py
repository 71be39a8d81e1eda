"""The list of examples. Saved workflows name them by key."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.resources import files

import pandas as pd
from numpy.random import RandomState

from . import simulated

_LEVELS = {
    "weekday": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
    "working_day": ["no", "yes"],
    "holiday": ["no", "yes"],
    "weather": ["clear", "cloudy/misty", "light rain/snow", "heavy rain/snow"],
    "chick": [f"chick {number}" for number in range(1, 51)],
    "diet": ["A", "B", "C", "D"],
    "sex": ["man", "woman"],
    "married": ["no", "yes"],
}
_FLAGS = ("fasting blood sugar > 120", "exerc ind ang", "diameter narrowing")
_SIMULATED = "Simulated. The meta column 'truth' holds the noiseless mean."

_FAULTS = (
    ("wrong_mean", "mean", "Check: wrong mean", "The mean is a parabola in x."),
    ("wrong_variance", "spread", "Check: wrong variance", "The spread grows with x."),
    ("wrong_skewness", "skew", "Check: wrong skewness", "The skew turns from left to right."),
    ("wrong_tails", "tails", "Check: wrong tails", "The tails are heavy at both ends of x."),
    ("well_specified", "none", "Check: well specified", "The response is plain normal noise."),
)
_ADDED = (
    ("collinear", 100, "Y arches along Z, and W has a correlation of 0.99 with Z."),
    ("straightened", 40, "Y is a parabola in Z1 + Z2, and W is close to its square term."),
    ("turning", 100, "Y depends on Z1², Z2 and W, which has a correlation of 0.92 with Z2."),
)


@dataclass(frozen=True)
class Example:
    """A data set: simulated, shipped, or one of Orange's own. `EXAMPLES` has them by key.

    Attributes
    ----------
    key, title : str
        What saved workflows call it, and what the widget does.
    target : str
        The name of its response.
    preview : str
        The predictor to show the target against.
    description, credit : str
        What it is, and whose.
    simulate : callable or None
        From a size and a RandomState to the rows, if it is simulated.
    size : int
        The rows that a simulation needs to make its point.
    """

    key: str
    title: str
    target: str
    preview: str
    description: str
    credit: str
    simulate: Callable[[int, RandomState], pd.DataFrame] | None = None
    size: int = 500

    def load(self, size: int | None = None, seed: int = 0) -> pd.DataFrame:
        """The rows.

        Parameters
        ----------
        size : int, optional
            How many to simulate, in place of its usual `size`.
        seed : int, default 0
            The seed of a simulation.

        Returns
        -------
        DataFrame
        """
        if self.simulate:
            return self.simulate(size or self.size, RandomState(seed))
        shipped = files(__package__) / f"{self.key}.csv"
        if shipped.is_file():
            with shipped.open("rb") as stream:
                frame = pd.read_csv(stream, keep_default_na=False)
            if "date" in frame:
                frame["date"] = pd.to_datetime(frame["date"])
            levels = {name: pd.CategoricalDtype(_LEVELS[name]) for name in frame if name in _LEVELS}
            texts = dict.fromkeys(frame.select_dtypes(exclude=["number", "datetime"]), "category")
            return frame.astype(texts | levels)
        with (files("Orange") / "datasets" / f"{self.key}.tab").open("rb") as stream:
            options = {"sep": "\t", "na_values": "?", "float_precision": "round_trip"}
            frame = pd.read_csv(stream, skiprows=[1, 2], **options)
        flags = {name: frame[name].map({0: "no", 1: "yes"}) for name in _FLAGS if name in frame}
        frame = frame.assign(**flags)
        return frame.astype({name: "category" for name in frame if frame[name].dtype.kind == "O"})


EXAMPLES = {
    example.key: example
    for example in (
        Example(
            "cars",
            "Cars",
            target="dist",
            preview="speed",
            description="The speed (mph) and stopping distance (ft) of 50 cars in the 1920s.",
            credit="Ezekiel (1930), as in R's datasets package.",
        ),
        Example(
            "mcycle",
            "Motorcycle crash",
            target="accel",
            preview="times",
            description="Head acceleration (g) over time (ms) in a simulated motorcycle crash. "
            "The spread changes with time.",
            credit="Silverman (1985), as in R's MASS package.",
        ),
        Example(
            "bike_rentals",
            "Bike rentals",
            target="rentals",
            preview="hour",
            description="Hourly bike rentals in Washington DC in 2011, with the calendar and the "
            "weather. Temperatures are in °C and humidity in percent.",
            credit="Fanaee-T and Gama (2013), UCI Bike Sharing, as in the ISLP package; "
            "rescaled, with columns renamed.",
        ),
        Example(
            "chicks",
            "Growing chicks",
            target="weight",
            preview="day",
            description="The weight (g) of 50 chicks on four diets, every second day from hatching "
            "to day 21. Five chicks have only the earlier days.",
            credit="Crowder and Hand (1990), as ChickWeight in R's datasets package; "
            "with columns and levels renamed.",
        ),
        Example(
            "articles",
            "Articles of PhD students",
            target="articles",
            preview="mentor_articles",
            description="How many articles 915 biochemists published in the last three years of "
            "their PhD, with their family, their department's prestige and their mentor's output. "
            "Three in ten published none.",
            credit="Long (1990), as bioChemists in R's pscl package; "
            "with columns and levels renamed.",
        ),
        Example(
            "ames",
            "Ames houses",
            target="Sale_Price",
            preview="Gr_Liv_Area",
            description="The prices ($) of 2,930 houses sold in Ames, Iowa, from 2006 to 2010, "
            "with 73 features of each house, its plot and its sale.",
            credit="De Cock (2011), as in R's modeldata package (MIT licence).",
        ),
        Example(
            "concrete",
            "Concrete",
            target="strength",
            preview="cement",
            description="The strength (MPa) of 1,030 samples of concrete, with their age in days "
            "and the kilograms of each ingredient in a cubic metre.",
            credit="Yeh (1998), UCI Concrete Compressive Strength, as in R's modeldata package "
            "(MIT licence); with columns renamed.",
        ),
        Example(
            "drinks",
            "Sales of drinks",
            target="sales",
            preview="date",
            description="The monthly sales ($ millions) of American wholesalers of beer, wine and "
            "spirits, from 1992 to 2017.",
            credit="US Census Bureau, as in R's modeldata package (MIT licence).",
        ),
        Example(
            "liver",
            "Survival with liver disease",
            target="years",
            preview="bilirubin",
            description="For how many years 418 patients with primary biliary cholangitis were "
            "followed, and whether they then died. Bilirubin is in mg/dl, and albumin in g/dl.",
            credit="Mayo Clinic, from Therneau and Grambsch (2000), as in R's survival package "
            "(LGPL); with some columns renamed and recoded.",
        ),
        Example(
            "housing",
            "Boston housing",
            target="MEDV",
            preview="LSTAT",
            description="The median home value ($1000s) in 506 Boston census tracts in 1970. "
            "Column B is derived from race: use the set to learn methods, not to value homes.",
            credit="Harrison and Rubinfeld (1978), as shipped with Orange.",
        ),
        Example(
            "heart_disease",
            "Heart disease",
            target="diameter narrowing",
            preview="max HR",
            description="Whether angiography found a narrowed artery in each of 303 patients, "
            "with their symptoms and tests. Six values are missing.",
            credit="Detrano et al. (1989), UCI Heart Disease (Cleveland), as shipped with Orange.",
        ),
        Example(
            "wave",
            "Wave",
            target="y",
            preview="x",
            description="sin(x) for x from 0 to 10, with normal noise of standard deviation 0.4.",
            credit=_SIMULATED,
            simulate=simulated.wave,
        ),
        Example(
            "wave_with_outliers",
            "Wave with outliers",
            target="y",
            preview="x",
            description="The wave, with 8% of its rows thrown far upwards. Try a robust fit.",
            credit=_SIMULATED,
            simulate=simulated.wave_with_outliers,
        ),
        Example(
            "four_effects",
            "Four additive effects",
            target="y",
            preview="x2",
            description="The sum of an arch in x0, a rise in x1 and two bumps in x2, with normal "
            "noise of standard deviation 2. x3 has no effect.",
            credit=f"After Gu and Wahba (1991). {_SIMULATED}",
            simulate=simulated.four_effects,
        ),
        Example(
            "friedman",
            "Friedman's first benchmark",
            target="y",
            preview="x4",
            description="10 sin(π x1 x2) + 20 (x3 − ½)² + 10 x4 + 5 x5, with standard normal "
            "noise. Only x1 and x2 interact, and x6 to x10 have no effect.",
            credit=f"After Friedman (1991). {_SIMULATED}",
            simulate=simulated.friedman,
            size=2000,
        ),
        *(
            Example(
                key,
                title,
                target="y",
                preview="x",
                description=f"{what} Fit y ~ x, and check it. The other features are noise.",
                credit=f"After supplement A of Fasiolo et al. (2020). {_SIMULATED}",
                simulate=partial(simulated.faulty, fault),
                size=10_000,
            )
            for key, fault, title, what in _FAULTS
        ),
        Example(
            "two_bumps",
            "Two faint bumps",
            target="y",
            preview="x",
            description="Two low bumps over x and z, under normal noise of standard deviation 2. "
            "Fit te(x, z): 200 rows cannot find them, and 100,000 can.",
            credit=f"After supplement B of Fasiolo et al. (2020). {_SIMULATED}",
            simulate=simulated.two_bumps,
            size=200,
        ),
        *(
            Example(
                f"added_{name}",
                f"Added variable: {name}",
                target="Y",
                preview="W",
                description=what,
                credit=f"After example {number} of Seo's paper on these plots. {_SIMULATED}",
                simulate=getattr(simulated, name),
                size=size,
            )
            for number, (name, size, what) in enumerate(_ADDED, start=1)
        ),
    )
}
