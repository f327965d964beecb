"""Compares probe.vh's records of the Verilog with the golden model's steps."""

from collections import Counter
from unittest.mock import patch

import numpy as np
from seating import tournament

from rsse.fixed import GoldenModel, detector, formats_of, margin
from rsse.fixed.acs import wrap
from rsse.trellis import live_states, wiring

UNKNOWN = -(2**40)  # stands for a field that holds an X


def run_model(design, codes):
    """Return a frame's output, its steps, and what soft output keeps of each, or else None."""
    steps, kept = [], []

    class Watched(detector.Sova):
        def record(self, record):
            kept.append(record)
            super().record(record)

    with patch.object(detector, "Sova", Watched):
        model = GoldenModel(design, steps.append)
        output = np.concatenate([model.push(codes), model.finish()])
    return output, steps, kept or [None] * len(steps)


def _number(bits):
    value = bits.astype(np.int64) @ 2 ** np.arange(bits.shape[-1])
    return np.where((bits > 1).any(axis=-1), UNKNOWN, value)


def _hard_blocks(fields, step, age, design, formats):
    """Yield each block's name, and its values by state in the Verilog and in the model."""
    survivors, stored, correction, choices, branches = fields
    branches = branches.reshape(len(branches), -1, 33)
    yield "parallel_branch: signs", _number(branches[..., :1]), step.branch_symbols & 1

    # The Verilog takes the correlation off once for all of a state's exits. With J1 = 4 it also
    # defers the newest product, which cancels in the sum of an axis's two exits.
    costs = [_number(branches[..., 1:]), step.branch_metrics]
    if design.trellis.subsets[0] == 4:
        costs = [x[:, ::2] + x[:, 1::2] for x in costs]
    above = ((x - x[:, :1]) % 2**formats.branch_bits for x in costs)
    yield "branch_metric: costs above the first exit's", *above
    yield "acs: choice", _number(choices), step.choices

    metrics = _number(stored) + _number(correction)
    metrics = np.where(metrics < 0, UNKNOWN, wrap(metrics, formats.metric_bits))
    yield "acs, or the branch_metric it adds: path metric", metrics, step.path_metrics

    known = age + 1 + design.trellis.memory  # older places hold what the last frame left
    symbols = _number(survivors.reshape(len(survivors), -1, 2))
    yield "survivor: symbols", symbols[:, :known], step.survivors[:, :known]


def soft_record(kept, design, formats):
    """Return, by state, the upsets that count, the margins, and its pairs' signs and margins."""
    tables, llr = wiring(design.trellis), (formats.llr_shift, formats.llr_bits)
    states, levels = design.trellis.states, int(tables.fan_in.max() - 1).bit_length()
    played = [
        tournament(kept.candidates[s, :n], kept.live[s, :n], levels, formats.metric_bits, *llr)
        for s, n in enumerate(tables.fan_in.tolist())
    ]
    pairs = 4 - len(tables.exits)
    apart = kept.pair_differences.reshape(states, -1)[:, :pairs].tolist()
    pair_margins = np.array(
        [[margin(difference, *llr) for difference in own] for own in apart], int
    )
    return *zip(*played, strict=True), kept.symbols.reshape(states, -1)[:, :pairs] & 1, pair_margins


def _soft_blocks(bits, kept, design, formats):
    """Yield the same as `_hard_blocks` for the record that rsse_state hands to rsse_sova."""
    nodes, wanted_margins, signs, pair_margins = soft_record(kept, design, formats)
    (states, pairs), levels, size = signs.shape, len(wanted_margins[0]), formats.llr_bits - 1
    widths = [2**levels - 1, levels * size, pairs * (size + 1)]
    upsets, margins, parallel, _ = np.split(bits, np.cumsum(widths), axis=1)
    wanted_upsets = upsets.copy()
    for state, own in enumerate(nodes):
        wanted_upsets[state, [node - 1 for node in own]] = list(own.values())
    yield "rivals: upsets", upsets, wanted_upsets
    yield "rivals: margins", _number(margins.reshape(states, levels, size)), wanted_margins

    if pairs:
        parallel = parallel.reshape(states, pairs, size + 1)
        yield "margin: of the parallel branches", _number(parallel[..., :size]), pair_margins
        yield "state: recorded signs", _number(parallel[..., size:]), signs


def differences(record, step, kept, age, design):
    """Yield (state, message) for what differs after a frame's step `age`, earliest block first."""
    formats, states = formats_of(design), design.trellis.states
    bits = np.frombuffer(record.encode(), np.uint8)[::-1].reshape(states, -1) - ord("0")
    exits = len(wiring(design.trellis).exits)
    widths = [2 * formats.depth, formats.metric_bits, formats.metric_bits, 4, 33 * exits]
    *hard, soft = np.split(bits, np.cumsum(widths), axis=1)
    blocks = list(_hard_blocks(hard, step, age, design, formats))
    blocks += _soft_blocks(soft, kept, design, formats) if kept else []
    for block, found, wanted in blocks:
        for state in np.flatnonzero((found != wanted).reshape(states, -1).any(axis=1)):
            shown = str(found[state].tolist()).replace(str(UNKNOWN), "X")
            yield (
                state,
                f"block {block} {shown}, but the model has {np.array(wanted)[state].tolist()}",
            )


def functional_counts(steps, samples, design):
    """Return what the steps of a frame's `samples` samples exercised, zeros included."""
    trellis, tables, bits = design.trellis, wiring(design.trellis), formats_of(design).metric_bits
    states, sources = np.arange(trellis.states), tables.incoming // len(tables.exits)
    real = np.arange(sources.shape[1]) < tables.fan_in[:, None]
    taken = np.zeros(sources.shape, dtype=int)
    positives = np.zeros((2, trellis.states, len(tables.exits)), dtype=int)
    counts, before = Counter(ties=0, wraps=0), np.zeros(trellis.states, dtype=int)
    for age, step in enumerate(steps[:samples]):
        if live_states(trellis, age, design.free_start) == trellis.states:
            sums = before[sources] + step.branch_metrics.ravel()[tables.incoming]
            tied = real & (wrap(sums, bits) == step.path_metrics[:, None])
            counts["ties"] += np.count_nonzero(tied.sum(axis=1) > 1)
            counts["wraps"] += np.count_nonzero(sums[states, step.choices] != step.path_metrics)
            taken[states, step.choices] += 1
            positives += [step.branch_symbols & 1 == sign for sign in (0, 1)]
        before = step.path_metrics
    for state, choice in np.argwhere(real):
        counts[f"branch: state {state}, choice {choice}"] = taken[state, choice]
    for sign, state, column in np.argwhere(positives >= 0):
        if len(tables.exits[column]) == 2:
            counts[f"comparator: state {state}, exit {column}, sign {sign}"] = positives[
                sign, state, column
            ]
    return counts
