"""A lecture on smoothing, in three parts."""

from typing import Any

from .scheme import Node, Tutorial

CARS = {"dataset": "cars"}
RUNNING_MEAN = {"method": "mean", "k": 5, "learner_name": "Running mean"}
# A title, a widget, its settings, its picture, and a note.
Step = tuple[str, str, dict[str, Any], str, str]


def in_rows(steps: list[Step], top: int, gap: int) -> tuple[list[Node], list[Any], list[Any]]:
    """Cars on the left, feeding a column of widgets with their notes."""
    nodes, links, notes = [Node("Example Data", (70, 230), CARS, "Cars")], [], []
    for row, (title, widget, settings, picture, note) in enumerate(steps):
        nodes.append(Node(widget, (330, top + gap * row), settings, title, picture))
        links.append(("Cars", "Data", title, "Data"))
        notes.append((400, top - 32 + gap * row, 600, note))
    return nodes, links, notes


def windows() -> Tutorial:
    nodes, links, notes = in_rows([
        ("A Line", "Spline", {"rule": "df", "df": 2.0, "show_residuals": True}, "",
         "**1. What is smoothing?** A smoother estimates the mean of y at each x. This one is a "
         "straight line. *Does the trend of its residuals bend? Raise the EDF until it is flat.*"),
        ("Binned Mean", "Running Smoother", {"method": "width", "bins": 5}, "",
         "**2. Cut x into bins** and take the mean in each: a regression tree's ancestor. "
         "*Why is this not smooth? What changes with equal counts?*"),
        ("Running Mean", "Running Smoother", {"method": "mean", "k": 5},
         "running-smoother",
         "**3. Let the bin move.** Point at the curve to see the k nearest cars. Keep this "
         "curve, and set k to 20. "
         "*Why does the curve go flat at both ends?*"),
        ("Running Line", "Running Smoother", {"method": "line", "k": 20}, "",
         "**4. Fit a line in the window,** which mends the ends. "
         "*Try k = 5. Where does the curve jump, and why there?*"),
        ("LOESS", "LOESS", {"span": 0.4}, "",
         "**5. Weigh near cars more,** so that they enter the window gently. *Is a span of 1 a "
         "straight line?* At 0.4, drag the fastest car down to 20, and then tick Robust."),
    ], top=60, gap=118)  # fmt: skip
    notes.append((10, 300, 140, "The speed and stopping distance of 50 cars."))
    description = "From a binned mean to LOESS, one idea at a time, on the speeds of 50 cars."
    return Tutorial("Regression Lab: smoothing 1, windows", description, nodes, links, notes)


def wiggliness() -> Tutorial:
    nodes = [
        Node("Example Data", (70, 280), CARS, "Cars"),
        Node("Running Smoother", (240, 130), RUNNING_MEAN, "Running Mean"),
        Node("LOESS", (240, 430), {"span": 0.4}),
        Node("Bias-Variance", (450, 130), {}, "One Smoother", "bias-variance"),
        Node("Bias-Variance", (450, 430), {"shown": "LOESS"}, "Both"),
    ]
    links = [("Cars", "Data", title, "Data") for title in ("Running Mean", "LOESS")]
    pairs = ("Running Mean", "One Smoother"), ("Running Mean", "Both"), ("LOESS", "Both")
    links += [(source, "Smoother", sink, "Smoothers") for source, sink in pairs]
    notes = [
        (520, 40, 480, "**1. Where the truth is known,** we can draw many samples. Press New "
         "Sample a few times: each gives another curve. Then press All Samples."),
        (520, 130, 480, "**2. Move k.** The variance is σ²/k, which is 0.25 / 5 here. *What "
         "happens to the bias? The training error is least at k = 1: why is the test error not?*"),
        (520, 380, 480, "**3. Error is bias² plus variance.** On the wave, LOESS at its best has "
         "about half the error of the running mean at its best. *Why? Choose the step as the "
         "truth: why do they now do equally well?*"),
    ]  # fmt: skip
    description = "A smoother curve varies less from sample to sample, and misses more."
    return Tutorial(
        "Regression Lab: smoothing 2, bias and variance", description, nodes, links, notes
    )


def splines() -> Tutorial:
    nodes, links, notes = in_rows([
        ("Polynomial", "Spline", {"kind": "polynomial", "highest_power": 2}, "",
         "**1. Why not one polynomial?** Keep this parabola, and raise the degree to 12. "
         "*Where does the curve swing, and how many cars are there?*"),
        ("Smoothing Spline", "Spline", {"rule": "lam", "lam": 1e-5, "show_loss": True}, "",
         "**2. Pay for bending.** The curve minimises misfit + λ × bending. Raise λ: the bending "
         "falls and the misfit grows. *What is the curve for a huge λ?*"),
        ("Truncated Powers", "Spline", {"kind": "truncated", "show_basis": True}, "",
         "**3. A spline is a cubic plus a hinge (x − knot)³₊ at each knot.** "
         "*The pieces are huge and nearly cancel. Why does that trouble a computer?*"),
        ("B-splines", "Spline", {"kind": "bspline", "show_basis": True}, "spline",
         "**4. B-splines** make the same curve from small bumps. Drag the knots, and "
         "double-click to add one. *Where does a knot help most?*"),
    ], top=50, gap=96)  # fmt: skip
    nodes += [
        Node("Spline", (70, 450), {"learner_name": "Spline"}, "Any λ"),
        Node("LOESS", (70, 570), {}, "Any Span"),
        Node("Tune Smoother", (400, 450), {"own_axis": True}, "Choose λ", "tune-smoother"),
        Node("Tune Smoother", (400, 560), {}, "Compare"),
    ]
    links += [("Cars", "Data", title, "Data") for title in ("Choose λ", "Compare")]
    pairs = ("Any λ", "Choose λ"), ("Any λ", "Compare"), ("Any Span", "Compare")
    links += [(source, "Smoother", sink, "Smoothers") for source, sink in pairs]
    notes += [
        (470, 415, 530, "**5. Cross-validation** tests on each of ten folds a fit to the other "
         "nine. Point at the errors. *Change the seed under More: how sure is the choice of λ?*"),
        (470, 525, 530, "**6. Any smoothers can be compared** at equal EDF. "
         "*Which matters more, the kind of smoother or its wiggliness?*"),
    ]  # fmt: skip
    description = "Splines, their bases, and choosing the wiggliness by cross-validation."
    return Tutorial("Regression Lab: smoothing 3, splines", description, nodes, links, notes)


TUTORIALS = {
    "05-smoothing-windows": windows(),
    "06-smoothing-bias-and-variance": wiggliness(),
    "07-smoothing-splines": splines(),
}
