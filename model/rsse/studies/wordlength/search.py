"""Orders joint choices of word lengths by cost, with the loss that the sweeps predict for each."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from rsse.design import SWEEPS, Design, without_formats
from rsse.fixed.sizing.formats import formats_of
from rsse.hardware.area import cost, widths_of
from rsse.studies.wordlength.sweeps import SWEPT, SweepPoint, accepted

_SEARCHED = [name for name in SWEPT if SWEEPS[name].searched]
_NO_HOPE_DB = 100.0

Choice = tuple[dict[str, int], float]  # word lengths, and the loss that they add


def _own_losses(points: Sequence[SweepPoint], least_db: float) -> dict[int, float]:
    """Return what each value adds to the loss. Once lost in the noise, that keeps falling."""
    losses = np.array([_NO_HOPE_DB if p.loss_db is None else p.loss_db for p in points])
    losses -= np.clip(losses[-2:].mean(), least_db, least_db + 0.01)  # the generous others' loss
    for index in range(1, len(points)):
        fading = max(losses[index - 1], 0) / 3
        clear = losses[index] > (points[index].ci_db or 0)
        losses[index] = min(losses[index], losses[index - 1]) if clear else fading
    values = np.array([point.value for point in points], dtype=int)
    every = np.arange(values[0], values[-1] + 1)
    between = np.exp(np.interp(every, values, np.log(np.maximum(losses, 1e-6))))
    return dict(zip(every.tolist(), between.tolist(), strict=True))


def frontier(
    design: Design, sweeps: Mapping[str, Sequence[SweepPoint]], spare_db: float, least_db: float
) -> list[tuple[Design, float]]:
    """Return designs from cheap to dear, each predicted to add clearly less loss than the last.

    Losses from small, separate causes add, on top of `least_db`, and `spare_db` is the budget for
    them. Formats that `design` names stay as they are.
    """
    usual = widths_of(design.replace(metric_bits=None))

    swept_weight_bits = formats_of(without_formats(design)).weight_bits

    def joined(widths: dict[str, int]) -> dict[str, int]:
        """Keep the step of a weight's accumulator as it was in the sweep of `update_bits`."""
        if "update_bits" not in widths:
            return widths
        coarser = swept_weight_bits - widths.get("weight_bits", usual["weight_bits"])
        return widths | {"update_bits": max(widths["update_bits"] + coarser, 0)}

    def price(choice: Choice) -> tuple[float, float]:
        widths = usual | joined(choice[0])
        widths["branch_bits"] += widths["metric_bits"] - usual["metric_bits"]
        return cost(design.trellis, **widths), choice[1]

    # One word length at a time, keeping only the choices that no cheaper one beats.
    choices: list[Choice] = [({"metric_bits": design.metric_bits} if design.metric_bits else {}, 0)]
    for name in _SEARCHED:
        step_is_set = name == "metric_bits" and (design.metric_step or design.branch_bits)
        if getattr(design, name) is not None or step_is_set or not sweeps.get(name):
            continue
        own = _own_losses(sweeps[name], least_db).items()
        wider = [(old | {name: value}, loss + more) for old, loss in choices for value, more in own]
        choices = []
        for choice in sorted(wider, key=price):
            if not choices or choice[1] < 0.99 * choices[-1][1]:
                choices.append(choice)

    found: list[tuple[Design, float]] = []
    least = math.inf
    for widths, loss in choices:
        worthwhile = loss < least - max(spare_db / 12, 0.001, 0.1 * loss)
        if worthwhile and (built := accepted(design, **joined(widths))):
            found.append((built, loss))
            least = loss
    return found
