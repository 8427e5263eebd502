"""Draws images/example1.png: the error of the paper's Example 1 for its two choices of alpha.

From the checkout's root, with the package and matplotlib installed:

    python docs/plot_example1.py docs/images/example1.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from rtb.core import convert, read

STEPS = 300


def plot(path: str) -> None:
    source = read("examples/example1.json")
    x = np.array([(i, j) for j in range(STEPS + 1) for i in range(STEPS + 1 - j)]) / STEPS
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    panels = figure.subplots(1, 2)
    for panel, alpha in zip(panels, (0, -0.5), strict=True):
        fit = convert(source, degree=5, alpha=(alpha,) * 3).surface
        errors = np.linalg.norm(fit.evaluate(x) - source.evaluate(x), axis=2)[0]
        shading = panel.tricontourf(*x.T, errors, levels=np.linspace(0, 0.17, 18))
        title = rf"$\alpha$ = {alpha}: largest error {errors.max():.3f}"
        panel.set(title=title, xlabel="$x_1$", ylabel="$x_2$", aspect="equal")
    figure.colorbar(shading, ax=panels, label="distance from the rational patch")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    plot(sys.argv[1])
