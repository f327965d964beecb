"""The word-length study's figure."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from rsse.design import SWEEPS
from rsse.plots.figure import save_figure


def plot_sweeps(study: Any, goal: str, path: Path) -> None:
    swept = {point.parameter for point in study.sweeps}
    labels = {name: sweep.label for name, sweep in SWEEPS.items() if name in swept}
    rows = math.ceil(len(labels) / 3)
    figure = Figure((10, 0.6 + 2.8 * rows), layout="constrained")
    panels = figure.subplots(rows, 3, sharey=True, squeeze=False)
    for axes in panels.flat[len(labels) :]:
        axes.remove()
    for axes, (parameter, label) in zip(panels.flat, labels.items(), strict=False):
        points = [point for point in study.sweeps if point.parameter == parameter]
        measured = [(p.value, p.loss_db, p.ci_db) for p in points if p.loss_db is not None]
        values, losses, intervals = np.array(measured, dtype=float).reshape(-1, 3).T
        axes.errorbar(values, losses, intervals, fmt="o-", markersize=4, capsize=2, label="loss")
        for point in points:
            if point.loss_db is None:
                axes.plot(point.value, 3, "^", color="C0")
                axes.annotate("floor", (point.value, 3), (5, -3), textcoords="offset points")
        axes.axhline(
            study.max_loss_db, color="C3", linestyle="--", linewidth=1, label="whole budget"
        )
        if parameter != "llr_shift":  # which counts from another metric step in the chosen design
            axes.axvline(getattr(study.design, parameter), color="C2", linewidth=1, label="chosen")
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set(xlabel=label, ylim=(-0.02, 4), yticks=[0, 0.05, 0.1, 0.3, 1, 3])
        axes.yaxis.set_major_formatter(ScalarFormatter())
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=SWEEPS[parameter].kind != "range"))
        axes.grid(alpha=0.3)
    panels[0, 0].legend(fontsize="small")
    figure.supylabel(f"Loss against float at {goal} (dB; linear below 0.1)", fontsize="medium")
    source = "on a capture" if study.capture else "simulated"
    figure.suptitle(
        f"{study.design}: one word length at a time ({source}, 95% intervals)", wrap=True
    )
    save_figure(figure, path)
