"""How far apart compared path metrics really get, to set beside the bound."""

from dataclasses import replace

import numpy as np

from rsse import limits
from rsse.fixed.acs import wrap
from rsse.fixed.best_state import pairs
from rsse.fixed.detector import Step, TrellisModel
from rsse.fixed.sizing.records import TrellisRecord
from rsse.trellis import Ints, wiring


def widest_difference(record: TrellisRecord, codes: Ints) -> int:
    """Return the most that two compared metrics differ by on `codes`, once every state is live."""
    trellis = record.channel.trellis
    bits, memory, tables = limits.METRIC_BITS[1], trellis.memory, wiring(trellis)
    steps: list[Step] = []
    TrellisModel(replace(record, metric_bits=bits), steps.append).push(codes)
    metrics = np.array([step.path_metrics for step in steps[memory - 1 :]])
    metrics = wrap(metrics - metrics[:, :1], bits)
    costs = np.array([step.branch_metrics.ravel() for step in steps[memory:]])
    candidates = metrics[:-1, tables.incoming // len(tables.exits)] + costs[:, tables.incoming]
    widest = np.ptp(candidates, axis=-1).max()

    tree = metrics[:, tables.ranked]
    while tree[0].size > 1:
        tree = tree.swapaxes(1, 2) if tree.shape[2] == 1 else tree
        meetings = tree[:, :, pairs(tree.shape[2])]
        tree, widest = meetings.min(axis=-1), max(widest, np.ptp(meetings, axis=-1).max())
    return int(widest)
