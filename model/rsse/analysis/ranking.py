"""Every trellis of a channel, cheapest first, with the loss that its error events predict."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from operator import attrgetter
from typing import Any

from rsse.analysis.events import minimum_distances2
from rsse.analysis.prediction import predicted_snr
from rsse.design import Design
from rsse.trellis import Trellis, all_trellises

_MOST_THREADS = 4  # more would only wait for Python's lock


@dataclass(frozen=True)
class Candidate:
    """One trellis, at the ITI where it loses most against floating-point ML."""

    trellis: Trellis
    iti: float
    early_distance2: float | None  # None on the full trellis
    predicted_loss_db: float | None  # None at a rate, where error events predict nothing
    loss_db: float | None  # simulated if `simulated` (None at an error floor), else predicted
    ci_db: float | None = None  # half the width of a simulated loss's 95% interval
    simulated: bool = False
    frontier: bool = False  # whether every cheaper trellis loses more

    states = property(attrgetter("trellis.states"))
    branches = property(attrgetter("trellis.branches"))

    @property
    def cost(self) -> tuple[int, int]:
        """The states and the branches, by which trellises are ranked."""
        return self.states, self.branches

    def as_dict(self) -> dict[str, Any]:
        cost = {"states": self.states, "branches": self.branches}
        return asdict(self) | {"trellis": list(self.trellis), **cost}


def _predicted_loss(design: Design, ber: float, *, plain: bool = False) -> float:
    """Return the design's estimated loss in dB against ML."""
    own, ml = (predicted_snr(d, ber, plain=plain) for d in (design, design.replace(trellis="ml")))
    return max(own - ml, 0.0)


def candidate_at(design: Design, ber: float | None, stretch: float = 1.0) -> Candidate:
    """Return what the error events say of this one trellis and ITI. Without `ber`, no loss.

    `stretch` is the decibels of SNR that the channel needs for each one that the trellis gains.
    """
    # Further digits are the scatter of the prediction's trials.
    loss = None if ber is None else round(stretch * _predicted_loss(design, ber), 2)
    return Candidate(design.trellis, design.iti, minimum_distances2(design)[1], loss, loss)


def screen(
    channels: Sequence[Design],
    ber: float | None,
    stretch: float,
    jobs: int,
    meanwhile: Callable[[], object],
) -> list[Candidate]:
    """Return every trellis at the worst of `channels`, by states and then by branches.

    This is mostly Python and leaves cores idle, so `meanwhile` is called while it runs.
    """

    def at_worst(trellis: Trellis) -> Candidate:
        designs = [channel.replace(trellis=trellis) for channel in channels]
        worst = designs[-1]
        if ber is not None and len(designs) > 1:
            worst = max(designs, key=lambda design: _predicted_loss(design, ber, plain=True))
        return candidate_at(worst, ber, stretch)

    pool = ThreadPoolExecutor(min(jobs, _MOST_THREADS))
    try:
        rows = pool.map(at_worst, all_trellises(channels[0].trellis.memory))
        if jobs == 1:
            pool.shutdown()  # one thing at a time
        meanwhile()
        return sorted(rows, key=lambda row: (*row.cost, row.predicted_loss_db or 0))
    finally:
        pool.shutdown(cancel_futures=True)


def mark_frontier(rows: Iterable[Candidate]) -> Iterator[Candidate]:
    """Yield `rows`, which come cheapest first, marking each that loses less than all before it."""
    least = float("inf")
    for row in rows:
        if row.loss_db is not None and row.loss_db < least:
            least, row = row.loss_db, replace(row, frontier=True)
        yield row
