"""The plot of loss against cost."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter, SymmetricalLogLocator

from rsse.plots.figure import save_figure


def plot_advice(advice: Any, path: Path) -> None:
    """Draw each trellis's loss against its states, with the frontier, the budget and the choice."""
    figure = Figure((7.5, 5.2), layout="constrained")
    axes = figure.subplots()
    rows = [row for row in advice.rows if row.loss_db is not None]
    place = {row: (row.trellis.states, row.loss_db or 0.0) for row in rows}

    if frontier := [place[row] for row in rows if row.frontier]:
        axes.step(*zip(*frontier, strict=True), where="post", color="C0", lw=1.2, label="frontier")
    axes.axhline(advice.max_loss_db, color="C3", ls="--", lw=1, label="budget")
    if predicted := [place[row] for row in rows if not row.simulated]:
        axes.plot(*zip(*predicted, strict=True), "o", color="grey", mfc="white", label="predicted")
    if simulated := [(*place[row], row.ci_db) for row in rows if row.simulated]:
        states, loss, ci = zip(*simulated, strict=True)
        axes.errorbar(states, loss, ci, fmt="ko", capsize=3, label="simulated, 95%")
    for row in rows:
        if row.trellis == advice.best:
            axes.plot(*place[row], "s", color="C2", mfc="none", ms=12, mew=1.5, label="choice")
        if row.frontier:  # nothing else lies below the frontier and to its left
            axes.annotate(
                str(row.trellis),
                place[row],
                (-7, -6),
                textcoords="offset points",
                ha="right",
                va="top",
                size="small",
            )

    axes.set_xscale("log", base=2)
    axes.set_yscale("symlog", linthresh=0.2, linscale=0.6)
    axes.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=0.1, subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_locator(NullLocator())
    axes.set(xlabel="States", ylabel=f"Loss against {advice.measure} (dB)")
    axes.set_title(advice.channel, wrap=True)
    axes.set_xlim(left=0.55)
    axes.set_ylim(-0.04, 1.5 * max(advice.max_loss_db, 0.1, *(y for _, y in place.values())))
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", loc="lower left")
    save_figure(figure, path)
