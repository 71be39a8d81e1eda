"""A lecture on smoothing, in three parts."""

from typing import Any

from .scheme import Node, Tutorial

CARS = {"dataset": "cars"}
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
         "straight line. *Do its residuals bend? Raise the EDF to find out.*"),
        ("Binned Mean", "Running Smoother", {"method": "width", "bins": 5}, "",
         "**2. Cut x into bins** and take the mean in each: a regression tree's ancestor. "
         "*Why is this not smooth? What changes with equal counts?*"),
        ("Running Mean", "Running Smoother", {"method": "mean", "k": 5, "show_kernel": True},
         "running-smoother",
         "**3. Let the bin move.** Hover to see the k nearest cars, and set k to 20. "
         "*Why does the curve go flat at both ends?*"),
        ("Running Line", "Running Smoother", {"method": "line", "k": 20}, "",
         "**4. Fit a line in the window,** which mends the ends. "
         "*Try k = 5. Where does the curve jump, and why there?*"),
        ("LOESS", "LOESS", {"span": 0.4, "show_kernel": True}, "",
         "**5. Weigh near cars more,** so that they enter the window gently. Try spans of 0.1, "
         "0.6 and 1. *Is a span of 1 a straight line? Drag a car: how far does its pull reach?*"),
    ], top=60, gap=118)  # fmt: skip
    notes.append((10, 300, 140, "The speed and stopping distance of 50 cars."))
    description = "From a binned mean to LOESS, one idea at a time, on the speeds of 50 cars."
    return Tutorial("Regression Lab: smoothing 1, windows", description, nodes, links, notes)


def wiggliness() -> Tutorial:
    nodes = [
        Node("Example Data", (70, 280), CARS, "Cars"),
        Node(
            "Running Smoother", (300, 160), {"k": 5, "learner_name": "Running mean"}, "Running Mean"
        ),
        Node("LOESS", (300, 420), {"span": 0.4}),
        Node("Bias-Variance", (560, 160), {}, "One Smoother", "bias-variance"),
        Node("Bias-Variance", (560, 420), {"truth": "bump", "shown": "LOESS"}, "Both"),
    ]
    links = [("Cars", "Data", title, "Data") for title in ("Running Mean", "LOESS")]
    pairs = ("Running Mean", "One Smoother"), ("Running Mean", "Both"), ("LOESS", "Both")
    links += [(source, "Smoother", sink, "Smoothers") for source, sink in pairs]
    notes = [
        (170, 30, 300, "**1. Wiggliness.** Press the play button. *Which k follows the cars, "
         "and which follows their noise?*"),
        (630, 90, 370, "**2. Where the truth is known,** we can draw many samples. Keep both "
         "windows open, and move k. The variance is σ²/k: 0.25 / 5 here. *What happens to the "
         "bias? Which k is best, and how does that change with the noise?*"),
        (630, 370, 370, "**3. Error is bias² plus variance.** *Where along x is the bias? "
         "At the same EDF, why does LOESS beat the running mean? Which wins on the step?*"),
    ]  # fmt: skip
    description = "A smoother curve varies less from sample to sample, and misses more."
    return Tutorial(
        "Regression Lab: smoothing 2, bias and variance", description, nodes, links, notes
    )


def splines() -> Tutorial:
    nodes, links, notes = in_rows([
        ("Smoothing Spline", "Spline", {"rule": "lam", "lam": 1e-5, "show_loss": True}, "",
         "**1. Pay for bending.** The curve minimises misfit + λ × bending. Set λ to 0.01. "
         "*What is the curve for λ = 0, and for a huge λ?*"),
        ("Truncated Powers", "Spline", {"kind": "truncated", "show_basis": True}, "",
         "**2. A spline is a cubic plus a hinge (x − knot)³₊ at each knot.** "
         "*The pieces are huge and nearly cancel. Why does that trouble a computer?*"),
        ("B-splines", "Spline", {"kind": "bspline", "show_basis": True}, "spline",
         "**3. B-splines** make the same curve from small bumps. Drag the knots, and "
         "double-click to add one. *Where does a knot help most?*"),
    ], top=60, gap=112)  # fmt: skip
    nodes += [
        Node("Spline", (70, 450), {"learner_name": "Spline"}, "Any λ"),
        Node("LOESS", (70, 570), {}, "Any Span"),
        Node("Tune Smoother", (400, 420), {"own_axis": True}, "Choose λ", "tune-smoother"),
        Node("Tune Smoother", (400, 540), {}, "Compare"),
    ]
    links += [("Cars", "Data", title, "Data") for title in ("Choose λ", "Compare")]
    pairs = ("Any λ", "Choose λ"), ("Any λ", "Compare"), ("Any Span", "Compare")
    links += [(source, "Smoother", sink, "Smoothers") for source, sink in pairs]
    notes += [
        (470, 385, 530, "**4. Cross-validation** tests on each of ten folds a fit to the other "
         "nine. Hover over the errors. *Change the seed: how sure is the choice of λ?*"),
        (470, 505, 530, "**5. Any smoothers can be compared** at equal EDF. "
         "*Which matters more, the kind of smoother or its wiggliness?*"),
    ]  # fmt: skip
    description = "Splines, their bases, and choosing the wiggliness by cross-validation."
    return Tutorial("Regression Lab: smoothing 3, splines", description, nodes, links, notes)


TUTORIALS = {
    "05-smoothing-windows": windows(),
    "06-smoothing-bias-and-variance": wiggliness(),
    "07-smoothing-splines": splines(),
}
