"""The paper's figures, drawn again."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsse.analysis.error_graph import symbol_distances2
from rsse.design import Design, channel_label
from rsse.paper import published
from rsse.paper.run import Run
from rsse.plots.ber import draw_ber
from rsse.plots.figure import trellis_label
from rsse.studies.ber import ber_curves

# For each target: the ITI of each panel, the span of SNR in dB, and the trellises beside ML.
_CURVES = {
    "dicode": ((0.1, 0.3), (6, 11), ["3", "2"]),
    "pr2": ((0.1, 0.3), (7.5, 12.5), list(published.LOSS_TABLES["pr2"])),
    "epr4": ((0.1, 0.3), (6, 11), ["4,4,3", *published.LOSS_TABLES["epr4"]]),
    "minphase1": ((0.1,), (9, 14), ["4,3,2", "4,2,2", "3,2,2", "4,2,1"]),
    "minphase2": ((0.1,), (9.5, 14.5), ["4,2,2,2", "4,2,2,1"]),
}
_ASYMMETRIC_SNR_DB = 10


def _panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    figure = Figure((1 + 5.5 * count, 5.2), layout="constrained")
    figure.suptitle(title)
    return figure, list(figure.subplots(1, count, sharey=True, squeeze=False)[0])


def _pair_distances() -> Figure:
    figure, (axes,) = _panels(1, "Effective symbol-pair distances")
    itis = np.linspace(0, 0.5, 51)
    distances2 = np.array([symbol_distances2(Design(iti=iti)) for iti in itis])
    for digit, label, formula in (
        (1, r"$\Delta_1^2$: both tracks, same sign", 8 * (1 + itis) ** 2),
        (3, r"$\Delta_2^2$: both tracks, opposite signs", 8 * (1 - itis) ** 2),
        (5, r"$\Delta_3^2$: one track", 4 * (1 + itis**2)),
    ):
        axes.plot(itis, distances2[:, digit], label=label)
        (marks,) = axes.plot(itis[::5], formula[::5], "k.")
    marks.set_label("the paper's formulas")
    axes.set(xlabel="ITI", ylabel="Squared distance", ylim=(0, None))
    axes.grid(alpha=0.4)
    axes.legend()
    return figure


def _ber_against_snr(run: Run, target: str) -> Figure:
    itis, (first, last), trellises = _CURVES[target]
    figure, panels = _panels(len(itis), "Simulated BER, with 95% intervals")
    for iti, axes in zip(itis, panels, strict=True):
        design = Design(target, iti=iti)
        points = ber_curves(
            design,
            np.arange(first, last + 0.1, 0.5).tolist(),
            trellises=["ml", *trellises],
            errors=1000,
            symbols=10**6 if run.quick else 10**8,
            **run.study(f"ber_{target}_iti{iti:g}"),
        )
        # A band keeps ML in sight where other curves cover it.
        ml = [(point.snr_db, point.ber) for point in points if point.trellis.is_ml and point.errors]
        axes.plot(*np.transpose(ml), color="C0", linewidth=7, alpha=0.25, label="ML, as a band")
        draw_ber(axes, channel_label(design), points)
        axes.label_outer()
    return figure


def _ber_against_offset(run: Run) -> Figure:
    title = f"Simulated BER at {_ASYMMETRIC_SNR_DB} dB, with 95% intervals"
    figure, panels = _panels(len(published.ASYMMETRIC_TABLES), title)
    for (iti, trellises), axes in zip(published.ASYMMETRIC_TABLES.items(), panels, strict=True):
        by_offset = [
            ber_curves(
                Design("epr4", iti=iti, iti_offset=offset),
                _ASYMMETRIC_SNR_DB,
                trellises=trellises,
                symbols=10**6 if run.quick else 3 * 10**7,
                **run.study(f"ber_asymmetric_iti{iti:g}_offset{offset:g}"),
            )
            for offset in published.OFFSETS
        ]
        # Several trellises have nearly the same BER, so each has a marker of its own.
        for points, marker in zip(zip(*by_offset, strict=True), "os^vDx+", strict=True):
            ber, low, high = np.array([(p.ber, p.ci_low, p.ci_high) for p in points]).T
            axes.errorbar(
                published.OFFSETS,
                ber,
                np.abs([ber - low, high - ber]),
                marker=marker,
                markerfacecolor="none",
                linewidth=1.1,
                capsize=2,
                label=trellis_label(points[0].trellis),
            )
        axes.set(xlabel="ITI offset", ylabel="Bit error rate", yscale="log")
        axes.set(title=f"epr4, ITI {iti:g}", xticks=published.OFFSETS)
        axes.grid(which="both", alpha=0.25)
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", fontsize="small")
    return figure


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    """Yield each figure after its name."""
    yield "pair_distances", _pair_distances()
    for target in _CURVES:
        if target in run.targets:
            yield f"ber_{target}", _ber_against_snr(run, target)
    if "epr4" in run.targets:
        yield "ber_asymmetric", _ber_against_offset(run)
