"""Draws the docs' diagrams, and their plots of the tables in docs/area-and-clock.md."""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from rsse.plots.figure import save_figure
from rsse.trellis import Trellis, wiring

DOCS = Path(__file__).resolve().parents[1] / "docs"


def draw_chain() -> None:
    figure = Figure((9.6, 2.3))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 96), ylim=(0, 23))
    axes.axis("off")
    axes.add_patch(Rectangle((22, 1), 55, 19.5, color="C0", alpha=0.1, linewidth=0))
    axes.text(49.5, 18, "rsse: floating point, golden model and Verilog", ha="center", color="C0")
    blocks = [
        (1, "Two heads\nover two tracks", "raw ADC\ncodes"),
        (24, "Clock, gain and\n2×2 equaliser", "short\ntarget"),
        (43, "Reduced-state\ntrellis", "bits and\nmargins"),
        (62, "Soft output\n(SOVA)", "LLRs"),
        (82, "Your LDPC\ndecoder", ""),
    ]
    lefts = [left for left, *_ in blocks]
    for (left, name, signal), following in zip(blocks, [*lefts[1:], 0], strict=True):
        colour = "C0" if 22 < left < 77 else "grey"
        axes.add_patch(Rectangle((left, 5), 13, 9, facecolor="white", edgecolor=colour))
        axes.text(left + 6.5, 9.5, name, ha="center", va="center")
        for height in (8, 11) if signal else ():
            ends = (following, height), (left + 13, height)
            axes.annotate("", *ends, arrowprops={"arrowstyle": "->"})
        axes.text((left + 13 + following) / 2, 7, signal, ha="center", va="top", size="small")
    save_figure(figure, DOCS / "images" / "chain.png")


def draw_trellises() -> None:
    figure = Figure((8, 4), layout="constrained")
    for axes, subsets in zip(figure.subplots(1, 2), [(4, 2), (3, 2)], strict=True):
        trellis = Trellis(subsets)
        tables = wiring(trellis)
        height = -np.argsort(tables.ranked.ravel())
        for state, branches in enumerate(tables.incoming):
            for source, way in (divmod(branch, len(tables.exits)) for branch in set(branches)):
                for index, symbol in enumerate(tables.exits[way]):
                    ends = np.array([height[source], height[state]]) + 0.08 * index
                    axes.plot([0, 1], ends, color=f"C{symbol}", linewidth=1)
            name = f"{state % subsets[0]},{state // subsets[0]}"
            axes.plot([0, 1], [height[state]] * 2, "ko")
            axes.text(-0.05, height[state], name, ha="right", va="center")
            axes.text(1.05, height[state], name, va="center")
        axes.set(title=f"{trellis}: {trellis.states} states", xlim=(-0.2, 1.2))
        axes.axis("off")
    for symbol in range(4):
        axes.plot([], [], color=f"C{symbol}", label=f"symbol {symbol}")
    figure.legend(
        loc="outside lower center", ncols=4, title="A state is its two subsets, newest first"
    )
    save_figure(figure, DOCS / "images" / "trellis.png")


def draw_loss_against_luts() -> None:
    row = r"\| (\[[\d,]+\]) \| (\d+) \| ([\d,]+) \|.*\| ([\d.]+) ± ([\d.]+) \|"
    figure = Figure((6.5, 4), layout="constrained")
    axes = figure.subplots()
    for trellis, states, luts, loss, ci in re.findall(
        row, (DOCS / "area-and-clock.md").read_text()
    ):
        place = (int(luts.replace(",", "")), float(loss))
        axes.errorbar(*place, float(ci), fmt="o", color="C0", capsize=3)
        axes.annotate(f"{trellis}\n{states} states", place, (5, 5), textcoords="offset points")
    axes.set(xlabel="LUTs (ECP5)", ylabel="Loss against float ML at BER 1e-4 (dB)")
    axes.set(title="minphase1, ITI 0.1, default formats", xlim=(0, 23_000))
    axes.margins(y=0.15)
    axes.grid(alpha=0.3)
    save_figure(figure, DOCS / "images" / "loss-against-luts.png")


def draw_throughput_against_luts() -> None:
    row = r"\| (plain|P = \d) \| (hard|soft) \| ([\d,]+) \|.*\| ([\d.]+) \| [\d.]+ \|"
    rows = re.findall(row, (DOCS / "area-and-clock.md").read_text())
    figure = Figure((6.5, 4), layout="constrained")
    axes = figure.subplots()
    for output, marker in (("hard", "o"), ("soft", "s")):
        places = {
            c: (int(n.replace(",", "")), float(rate)) for c, o, n, rate in rows if o == output
        }
        axes.plot(*zip(*places.values(), strict=True), marker, label=f"{output} output")
        for core, place in places.items():
            side, align = (-6, "right") if output == "hard" else (6, "left")
            axes.annotate(core, place, (side, -3), textcoords="offset points", ha=align)
    axes.set(xlabel="LUTs (ECP5)", ylabel="Sustained throughput (Gbit/s)")
    axes.set(title="minphase1, ITI 0.1, [4,2,2], routed")
    axes.set(xlim=(0, 1.15 * axes.get_xlim()[1]), ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.legend(loc="upper left")
    axes.grid(alpha=0.3)
    save_figure(figure, DOCS / "images" / "throughput-against-luts.png")


if __name__ == "__main__":
    draw_chain()
    draw_trellises()
    draw_loss_against_luts()
    draw_throughput_against_luts()
