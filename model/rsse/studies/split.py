"""A core's whole loss, as what its trellis, its soft algorithm and its word lengths each cost."""

from collections.abc import Iterable
from dataclasses import replace

from rsse.design import SWEEPS, Design, format_names, in_floating_point
from rsse.fixed.sizing.formats import formats_of
from rsse.studies.contender import Contender, floating
from rsse.studies.meter import LossMeter, LossRow

SPARE_BITS = 2


def generous_widths(
    design: Design, names: Iterable[str], spare: int = SPARE_BITS
) -> dict[str, int]:
    """Return those of `names` that are word lengths or depths, each too large to matter."""
    usual, widths = formats_of(design), {}
    for name in names:
        if (sweep := SWEEPS.get(name)) and sweep.most:
            more = getattr(usual, name) // 2 + 1 if sweep.kind == "length" else spare
            widths[name] = min(getattr(usual, name) + more, sweep.most)
    return widths


def _widest(design: Design) -> list[Design]:
    """Return the design with generous words, and if it is soft, with each of three LLR ranges."""
    plain = in_floating_point(design)
    wide = plain.replace(**generous_widths(plain, format_names(plain)))
    if not design.soft:
        return [wide]
    usual = formats_of(wide)
    wide = wide.replace(metric_step=usual.metric_step, branch_bits=None)
    shifts = range(max(usual.llr_shift - 1, 0), usual.llr_shift + 2)
    return [wide.replace(llr_shift=shift) for shift in shifts]


def with_split(meter: LossMeter, core: Contender, row: LossRow) -> LossRow:
    """Return `row`, which `meter` has just given for `core`, with the parts of its loss.

    They lie between four detectors on the same noise: the meter's reference, the same on the core's
    trellis, the best core with generous words, and the core. At a BER the middle two decide alike.
    """
    if row.loss_db is None:
        return row
    (best, engine, link), design = meter.reference, core.design
    exact = floating(best, design.trellis, link, engine)
    wide = [Contender(d, "fixed", link) for d in _widest(design)] if meter.goal.rate else [exact]
    trellis_db, *others = (each.loss_db for each in meter.alongside(core, [exact, *wide]))
    wide_db = min((loss for loss in others if loss is not None), default=None)
    if trellis_db is None or wide_db is None:
        return row
    return replace(
        row,
        trellis_db=trellis_db,
        algorithm_db=wide_db - trellis_db,
        words_db=row.loss_db - wide_db,
    )
