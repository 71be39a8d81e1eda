"""R's answers, as `make_reference.R` wrote them, and the data that it gave R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from orangecontrib.reglab import datasets


def cases(name):
    return json.loads((Path(__file__).parent / f"{name}.json").read_text("utf-8"))


def example(name):
    frame = pd.read_csv(Path(datasets.__file__).parent / f"{name}.csv")
    row = np.arange(1, len(frame) + 1)
    frame["weight"], frame["scrambled"] = (
        1 + row % 4 / 2,
        row * 7919 % 10007 / 10007 + row / len(row),
    )
    if name == "bike_rentals":
        frame["busy"], frame["few"] = (frame["rentals"] > 200) * 1.0, frame["rentals"] // 60
        frame["spare"], frame["share"] = 12 - frame["few"], (frame["humidity"] + 0.5) / 101
    return frame
