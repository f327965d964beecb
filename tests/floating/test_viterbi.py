import itertools

import numpy as np
import pytest
from hypothesis import given

from oracles import CAPTURES, PAIRS, best_path, capture, designs, extend, heads, starts
from rsse import Design, readback
from rsse.floating.branch_metric import BranchMetric
from rsse.floating.viterbi import detect_float, float_step
from rsse.trellis import wiring

# The paper's (z⁺, z⁻) as symbol codes.
CODE = {(-2, 0): 0, (2, 0): 1, (0, -2): 2, (0, 2): 3}


def history(*newest_first):
    return sum(CODE[symbol] * 4**lag for lag, symbol in enumerate(newest_first))


def step(design, sample, metrics, histories):
    """Take one frame through one step."""
    frame = (np.array(values)[:, None] for values in (sample, metrics, histories))
    return (found[:, 0] for found in float_step(design.trellis, BranchMetric(design), *frame))


@pytest.mark.parametrize(("target", "iti"), CAPTURES)
def test_full_trellis_equals_gnu_radio(target, iti):
    bits = detect_float(Design(target, iti=iti), capture(target, iti))
    assert (bits == capture(target, iti, ".ml")).all()
    assert (bits != capture(target, iti, ".written")).any()


@given(designs(most_taps=3))
def test_full_trellis_equals_exhaustive_search(design):
    design = design.replace(trellis="ml")
    samples, _ = readback(design, 0, 3)
    memory = design.trellis.memory

    def distance(path):
        return sum(
            ((samples[n] - heads(design, path[: n + memory + 1][::-1])) ** 2).sum()
            for n in range(3)
        )

    before = [PAIRS if design.free_start else PAIRS[:1]] * memory
    best = min(itertools.product(*before, PAIRS, PAIRS, PAIRS), key=distance)
    found = tuple(map(tuple, detect_float(design, samples).tolist()))
    assert min(distance(start + found) for start in itertools.product(*before)) == pytest.approx(
        distance(best), rel=1e-9, abs=0
    )


@given(designs())
def test_every_trellis_equals_a_plain_rsse_in_head_space(design):
    # Taps of no special value, so that no two paths tie.
    design = design.replace(
        target=np.add(
            design.target,
            1e-3 * np.multiply.outer(np.sqrt([2, 3, 5, 7][: len(design.target)]), design.target[0]),
        )
    )
    samples, _ = readback(design, 3, 25)
    survivors = starts(design)
    for sample in samples:
        survivors, _ = extend(
            design, survivors, lambda path, r=sample: ((r - heads(design, path)) ** 2).sum()
        )
    assert detect_float(design, samples).tolist() == [list(p) for p in best_path(survivors)[24::-1]]


def test_papers_selection_example_on_pr2():
    """Four survivors enter state [0,0] of [4,2] at ε = 0.1, with (r⁺, r⁻) = (5, 3)."""
    design = Design("pr2", iti=0.1, trellis="4,2")
    tables, points = wiring(design.trellis), BranchMetric(design).points
    rivals = [
        history(a, b)
        for a, b in (((2, 0), (-2, 0)), ((2, 0), (0, 2)), ((-2, 0), (2, 0)), ((-2, 0), (0, 2)))
    ]
    labels = points[4 * np.array(rivals) + CODE[2, 0]] / [1.1, 0.9]
    assert labels == pytest.approx(np.array([(4, 0), (6, 2), (0, 0), (-2, 2)]))  # corrected figure

    histories = tables.first_history.copy()
    histories[tables.state_of[rivals]] = rivals
    metrics, histories, winners = step(design, (5 * 1.1, 3 * 0.9), np.zeros(8), histories)
    state = tables.state_of[history((2, 0), (2, 0))]
    assert (winners[state] // 4, histories[state]) == (
        tables.state_of[rivals[1]],
        history((2, 0), (2, 0)),
    )
    assert metrics[state] == pytest.approx(1.1**2 + 0.9**2)


@pytest.mark.parametrize(
    ("plus", "minus", "kept"), [(2.01, 0.01, [(2, 0), (0, 2)]), (1.99, -0.01, [(-2, 0), (0, -2)])]
)
def test_papers_parallel_branch_example(plus, minus, kept):
    """On 1 + D after (+2, 0), the thresholds are +2 on the sum and 0 on the difference."""
    design = Design("1,1", iti=0.3, trellis="2")
    _, histories, _ = step(design, (plus * 1.3, minus * 0.7), [0, np.inf], [1, 2])
    assert histories.tolist() == [CODE[symbol] for symbol in kept]
