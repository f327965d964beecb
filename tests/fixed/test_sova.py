"""The golden SOVA against a plain one on whole paths, and against exhaustive search."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oracles import PAIRS, designs, hard_codes, heads
from rsse import Design, readback
from rsse.fixed import GoldenModel, formats_of, margin, quantise, rivals
from rsse.trellis import wiring

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")


def run(design, codes, steps=None):
    model = GoldenModel(design, None if steps is None else steps.append)
    return np.concatenate([model.push(codes[:5]), model.push(codes[5:]), model.finish()])


def test_margins_floor_and_saturate():
    found = [margin(d, 2, 4) for d in (0, 3, 4, 27, 28, 999, -1, -4, -5, -28, -29, -999)]
    assert found == [0, 0, 1, 6, 7, 7, 0, 0, 1, 6, 7, 7]


@pytest.mark.parametrize(
    ("candidates", "dead", "winner", "beaten"),
    [
        ([5, 5], [], 0, {1: 0}),
        ([9, 4, 6], [], 1, {0: -5, 2: 2}),
        ([9, 4, 1], [], 2, {1: -3}),
        ([8, 9, 7, 3, 1, 2], [], 4, {3: -2, 5: 1, 2: -6}),
        ([4, 3, 1, 2, 9, 8, 7, 6], [], 2, {3: 1, 1: -2, 7: 5}),
        ([4, 0, 2, 0], [1, 3], 2, {0: -2}),
        ([127, -128], [], 0, {1: 1}),  # across the wrap
    ],
)
def test_rivals_are_those_that_the_winner_met(candidates, dead, winner, beaten):
    live = ~np.isin(np.arange(len(candidates)), dead)
    assert rivals(np.array(candidates), live, 8) == (winner, beaten)


@given(designs(formats=True), st.sampled_from([1, 2, 5, 40]), st.sampled_from([3, 5, 8]))
def test_words_are_never_zero_and_their_signs_are_the_hard_decisions(design, length, bits):
    codes = hard_codes(np.random.default_rng(length), design.adc_bits, length)
    soft = design.replace(soft=True, llr_bits=bits)
    words = run(soft, codes)
    assert np.array_equal(np.sign(words), run(design, codes))
    assert np.abs(words).max() < 2 ** (bits - 1)
    model = GoldenModel(soft)
    model.push(codes[::-1]), model.finish()  # an earlier frame must leave no trace
    assert np.array_equal(np.concatenate([model.push(codes), model.finish()]), words)


def exhaustive_margins(design, samples):
    """Return, for each bit, the (u, v) distance² by which the best path beats any that flips it."""
    least = np.full((len(samples), 2, 2), np.inf)
    for path in itertools.product(PAIRS, repeat=len(samples)):
        whole = [PAIRS[0]] * design.trellis.memory + list(path)
        points = [heads(design, whole[: n + len(design.target)][::-1]) for n in range(len(path))]
        cost = 2 * np.sum((samples - points) ** 2)
        for n, track in np.ndindex(len(path), 2):
            side = int(path[n][track] > 0)
            least[n, track, side] = min(least[n, track, side], cost)
    return least[..., 0] - least[..., 1]


@pytest.mark.parametrize("target", ["dicode", "pr2"])
@pytest.mark.parametrize("seed", range(4))
def test_on_the_full_trellis_it_finds_the_closest_path_and_never_underrates(target, seed):
    fine = {"adc_bits": 14, "adc_full_scale": 12, "coefficient_bits": 16, "metric_step": 2**-7}
    design = Design(target, iti=0.2, soft=True, llr_bits=8, llr_shift=6, llr_window=8, **fine)
    samples, _ = readback(design, 4, 5, seed)
    words = run(design, quantise(samples, 14, 12))
    exact = np.clip(exhaustive_margins(design, samples) / 0.5, -127, 127)
    assert np.array_equal(np.sign(words), np.sign(exact))
    assert (np.abs(words) > np.abs(exact) - 0.2).all()
    # The second-best path leaves the best one once, so it is a rival; its bits are the weakest.
    weakest = np.abs(exact) == np.abs(exact).min()
    assert (np.abs(words)[weakest] < np.abs(exact).min() + 1.2).all()


def plain_sova(design, steps, decided):
    """SOVA from the hard detector's steps, on whole paths and unwrapped metrics."""
    formats, tables, memory = formats_of(design), wiring(design.trellis), design.trellis.memory
    exits, most = len(tables.exits), 2 ** (formats.llr_bits - 1) - 2
    decided = [0] * memory + [PAIRS.index(tuple(pair)) for pair in decided] + [0] * memory
    survivors = {
        state: (0, []) for state in range(design.trellis.states if design.free_start else 1)
    }
    reliability = np.full((len(steps), 2), most)
    for n, step in enumerate(steps):
        entering = {}
        for state, branches in enumerate(tables.incoming):
            for place, (source, way) in enumerate(
                divmod(b, exits) for b in dict.fromkeys(branches)
            ):
                if source in survivors:
                    metric, path = survivors[source]
                    longer = (
                        metric + step.branch_metrics[source, way],
                        [*path, step.branch_symbols[source, way]],
                    )
                    entering.setdefault(state, {})[place] = longer
        state = tables.state_of[sum(decided[n + memory - lag] * 4**lag for lag in range(memory))]
        found, won, half = entering[state], step.choices[state], (tables.fan_in[state] + 1) // 2
        # The winner meets the best of its pair, of its half's other pair, and of the other half.
        rounds = {}
        for place in found:
            tie = (place >= half, place % half // 2, place)
            own = (won >= half, won % half // 2, won)
            level = next((k for k in range(3) if tie[k] != own[k]), 3)
            rounds[level] = min(rounds.get(level, (np.inf,)), (found[place][0], place))
        for metric, place in rounds.values():
            lost_by = (metric - found[won][0] - (place < won)) >> formats.llr_shift
            for k in range(max(n + 1 - formats.llr_window, 0), n + 1):
                differs = np.not_equal(PAIRS[found[place][1][k]], PAIRS[decided[k + memory]])
                reliability[k, differs] = np.minimum(reliability[k, differs], lost_by)
        survivors = {state: found[step.choices[state]] for state, found in entering.items()}
    return reliability[:-memory] + 1


@pytest.mark.parametrize("free_start", [False, True])
@pytest.mark.parametrize("trellis", ["4,4", "4,3", "4,3,2", "4,1,1"])
def test_equals_a_plain_sova(trellis, free_start):
    target = "pr2" if len(trellis) == 3 else "minphase1"
    design = Design(
        target, trellis=trellis, free_start=free_start, soft=True, depth=6, llr_window=7
    )
    formats, steps = formats_of(design), []
    codes = quantise(readback(design, 3, 80)[0], formats.adc_bits, formats.adc_full_scale)
    words = run(design, codes, steps)
    assert np.array_equal(np.abs(words), plain_sova(design, steps, np.sign(words)))
    assert len(np.unique(np.abs(words))) > 8


def test_one_state_rates_a_symbol_by_the_other_three():
    design = Design(
        "1,0", iti=0.5, trellis="1", soft=True, llr_bits=8, llr_shift=4, metric_step=1 / 64
    )
    design = design.replace(adc_bits=12, adc_full_scale=4)
    # (+1, +1) reads (1.5, 1.5) and (+1, −1) reads (0.5, −0.5). The distances² in (u, v) from
    # (0.4, 0.3) are 5.3 and 13.7 on the sum axis, and 1.3 for (+1, −1) and 1.7 for (−1, +1).
    # In steps of ¼, both bits are 1.6 from the parallel branch.
    assert run(design, quantise(np.array([[0.4, 0.3]]), 12, 4)).tolist() == [[2, -2]]
    # From (1.41, 0.6): (+1, +1) is 1.64, (+1, −1) is 4.08 and (−1, −1) is 25.76.
    assert run(design, quantise(np.array([[1.41, 0.6]]), 12, 4)).tolist() == [[97, 10]]
