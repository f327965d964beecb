"""The paper's SNR losses, simulated again."""

from collections.abc import Iterator, Mapping

from rsse.design import Design
from rsse.paper import published
from rsse.paper.comparison import Comparison, Table
from rsse.paper.run import Run
from rsse.studies.loss import snr_loss

_STEP_DB = 0.05  # the paper gives its losses in steps of this


def differs(printed: str | None, loss_db: float, ci_db: float) -> bool:
    """Tell whether all of a loss's interval lies outside what the paper's entry allows.

    A number allows one step either way, and `<<0.1` is read as within one step of nothing.

    >>> differs("0.1", 0.16, 0.02), differs("<0.1", 0.16, 0.02)
    (False, True)
    """
    if printed is None:
        return False
    value = 0.0 if printed.startswith("<<") else float(printed.lstrip("<>~"))
    if printed.startswith(">"):
        return loss_db + ci_db < value
    if printed.startswith("<") and value:
        return loss_db - ci_db > value
    return abs(loss_db - value) > _STEP_DB + ci_db


def _rows(
    run: Run, target: str, iti: float, printed: Mapping[str, str | None]
) -> Iterator[Comparison]:
    found = snr_loss(
        Design(target, iti=iti),
        1e-4,
        trellises=["ml", *printed],
        precision_db=0.1 if run.quick else 0.02,
        **run.study(f"loss_{target}_iti{iti:g}"),
    )
    for row, entry in zip(found, [None, *printed.values()], strict=True):
        # None of these detectors has an error floor.
        assert row.snr_db is not None and row.loss_db is not None and row.ci_db is not None
        case = (target, iti, 0.0, row.trellis.subsets)
        if row.trellis.is_ml:
            yield Comparison(*case, "SNR, dB", None, round(row.snr_db, 2), differs=False)
        else:
            flag = differs(entry, row.loss_db, row.ci_db)
            yield Comparison(*case, "loss, dB", entry, row.loss_db, flag, row.ci_db)


def loss_tables(run: Run) -> Iterator[Table]:
    """Yield the two loss tables, then the losses that the text gives."""
    for target, table in published.LOSS_TABLES.items():
        if target in run.targets:
            rows: list[Comparison] = []
            for column, iti in enumerate(published.ITIS):
                rows += _rows(run, target, iti, {name: row[column] for name, row in table.items()})
            yield Table(f"loss_{target}", f"Simulated loss at BER 1e-4, {target}", tuple(rows))
    rows = [
        row
        for (target, iti), printed in published.LOSSES_IN_TEXT.items()
        if target in run.targets
        for row in _rows(run, target, iti, printed)
    ]
    if rows:
        yield Table("loss_in_text", "Simulated loss at BER 1e-4, against the text", tuple(rows))
