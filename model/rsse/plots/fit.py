"""The figure of a fitted equaliser."""

from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsse.errors import InputError
from rsse.fit.result import ChannelFit, Course
from rsse.plots.figure import save_figure
from rsse.trellis import Floats

_FREQUENCY = "Frequency (cycles a bit)"
_RANGE_DB = 50
_COURSE = ("phase", "gain", "power")


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-30))


def _draw_course(course: Course, panels: Mapping[Hashable, Axes]) -> None:
    panels["phase"].plot(course.symbols, course.clock, "k", label="from the known bits")
    panels["phase"].plot(course.symbols, course.phase, "C3", linewidth=0.8, label="timing loop")
    panels["phase"].set(title="Clock's phase", ylabel="Bits behind a steady clock")
    panels["gain"].plot(course.symbols, course.gains, linewidth=0.8, label=["output a", "output b"])
    panels["gain"].set(title="Gain", ylabel="Times the fitted gain")
    panels["power"].plot(course.symbols, _decibels(course.power), "C2", linewidth=0.8)
    panels["power"].set(title="Slicer's error", ylabel="Power against the signal's (dB)")
    for name in _COURSE:
        panels[name].axvspan(course.held_out, course.symbols[-1], color="0.9", label="held out")
        panels[name].set(xlabel="Symbol", xlim=(0, course.symbols[-1]))


def plot_fit(fit: ChannelFit, path: str | Path) -> None:
    """Draw a fit's pulses, equaliser, residual spectra and any loops, as a PNG file."""
    curves, weights = fit.curves, fit.design.equaliser
    if curves is None or weights is None:
        raise InputError("only a fit with an equaliser has a figure")
    rows: list[list[Hashable]] = [["pulses", "equaliser"], ["before", "after"]]
    rows += [[name, name] for name in _COURSE if fit.course]
    heights = [3.75, 3.75, 2.5, 2.5, 2.5][: len(rows)]
    figure = Figure((11, sum(heights)), layout="constrained")
    panels = figure.subplot_mosaic(rows, height_ratios=heights)  # type: ignore[arg-type]
    if fit.course:
        _draw_course(fit.course, panels)

    response = _decibels(np.abs(np.fft.rfft(weights, 512, axis=0)) ** 2)
    for row, column in np.ndindex(2, 2):
        first, second, line = "ab"[row], "ab"[column], "-" if row == column else "--"
        panels["pulses"].plot(
            curves.lags,
            curves.pulses[:, row, column],
            f"C{row}{'ox'[row]}{line}",
            markersize=4,
            label=f"head {first} from track {second}",
        )
        panels["equaliser"].plot(
            np.fft.rfftfreq(512),
            response[:, row, column],
            f"C{row}{line}",
            label=f"output {first} from head {second}",
        )
    panels["pulses"].set(
        title="Pulse responses", xlabel="Samples after the bit", ylabel="Share of the signal's RMS"
    )
    panels["pulses"].locator_params(axis="x", integer=True)
    panels["equaliser"].set(title="Equaliser", xlabel=_FREQUENCY, ylabel="Gain (dB)")
    panels["equaliser"].set_ylim(max(response.min(), response.max() - _RANGE_DB) - 2)

    # Both on one scale, of at least 10 dB, so that a flat spectrum looks flat.
    levels = _decibels(np.array([curves.before, curves.after]))
    for name, kind, level in zip(("before", "after"), ("head", "output"), levels, strict=True):
        panels[name].plot(curves.frequencies, level, label=[f"{kind} a", f"{kind} b"])
        panels[name].set(
            title=f"Residual {name} the equaliser",
            xlabel=_FREQUENCY,
            ylabel="Power against the signal's (dB)",
            ylim=(levels.min() - 5, levels.max() + 5),
        )
    for axes in panels.values():
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    figure.suptitle(
        f"{fit.design}:{' ' if fit.course is None else chr(10)}SNR {fit.snr_db:.1f} dB, "
        f"{fit.held_out_errors:,} of {fit.held_out_bits:,} held-out bits wrong"
    )
    save_figure(figure, path)
