"""Plots of BER and loss, with their intervals. Points and rows are the studies' results."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsse.plots.figure import save_figure, trellis_label

_ESTIMATE_HOLDS = 1e-2  # above this BER, events overlap and their sum means little
_STYLES = {"float": ("o-", 7), "fixed": ("x--", 5), "bcjr": ("s-.", 5)}


def _draw_curves(axes: Axes, points: Sequence[Any], figures: Callable[[Any], Any]) -> None:
    """Draw each trellis and engine through the (value, low, high) of its points that have them."""
    trellises = list(dict.fromkeys(point.trellis for point in points))
    for trellis, engine in dict.fromkeys((point.trellis, point.engine) for point in points):
        own = [point for point in points if (point.trellis, point.engine) == (trellis, engine)]
        known = [(point.snr_db, *figures(point)) for point in own if figures(point)]
        snr, value, low, high = np.reshape(known, (-1, 4)).T
        style, size = _STYLES[engine]
        axes.errorbar(
            snr,
            value,
            np.abs([value - low, high - value]),
            fmt=style,
            color=f"C{trellises.index(trellis)}",
            markerfacecolor="none",
            markersize=size,
            linewidth=1.1,
            capsize=2,
            label=f"{trellis_label(trellis)}, {engine}",
        )
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)


def draw_ber(axes: Axes, title: str, points: Sequence[Any]) -> None:
    """Draw a curve for each trellis and engine. A point with no errors shows as its upper bound."""
    _draw_curves(axes, points, lambda p: p.errors and (p.ber, p.ci_low, p.ci_high))
    least = min(point.ber or point.ci_high for point in points) / 100
    for index, trellis in enumerate(dict.fromkeys(point.trellis for point in points)):
        own = [point for point in points if point.trellis == trellis]
        for bound in (point for point in own if not point.errors):
            axes.plot(bound.snr_db, bound.ci_high, "v", color=f"C{index}")
        estimates = {(p.snr_db, p.predicted_ber or 0) for p in own}
        if shown := sorted(pair for pair in estimates if least < pair[1] < _ESTIMATE_HOLDS):
            label = f"{trellis_label(trellis)}, estimate"
            axes.plot(*np.transpose(shown), "+:", color=f"C{index}", label=label)
    if not all(point.errors for point in points):
        axes.plot([], [], "kv", label="no errors: upper bound")
    axes.set(xlabel="SNR (dB)", ylabel="Bit error rate", yscale="log", title=title)
    axes.legend(fontsize="small", loc="lower left")


def _information(point: Any) -> Any:
    figures = (point.information, point.information_low, point.information_high)
    return None if point.information is None else figures


def plot_ber(channel: str, points: Sequence[Any], path: str | Path) -> None:
    """Draw the BER, and beside it the information of soft output."""
    soft = any(map(_information, points))
    figure = Figure((7 + 5 * soft, 5), layout="constrained")
    panels = figure.subplots(1, 1 + soft, squeeze=False)[0]
    draw_ber(panels[0], "", points)
    if soft:
        _draw_curves(panels[1], points, _information)
        panels[1].set(xlabel="SNR (dB)", ylabel="Information (bits a bit)")
    figure.suptitle(f"{channel}: simulated, with 95% intervals", wrap=True)
    save_figure(figure, path)


def plot_loss(title: str, measure: str, rows: Sequence[Any], path: str | Path) -> None:
    figure = Figure((7, 1.8 + 0.35 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for place, row in enumerate(rows):
        if row.loss_db is None:
            axes.text(0, place, f"  {row.floor}", va="center")
        else:
            axes.errorbar(row.loss_db, place, xerr=row.ci_db, fmt="o", color="C0", capsize=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(rows)), [f"{trellis_label(r.trellis)}, {r.engine}" for r in rows])
    axes.set(xlabel=f"{measure} (dB), with 95% intervals", ylim=(len(rows) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.4)
    figure.suptitle(title, wrap=True)
    save_figure(figure, path)
