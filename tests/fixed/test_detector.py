"""The golden model against a plain detector on unbounded integers."""

from fractions import Fraction
from math import floor

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from oracles import CAPTURES, PAIRS, best_path, capture, designs, extend, hard_codes, starts
from rsse import Design, InputError, readback
from rsse.fixed import GoldenModel, formats_of, quantise
from rsse.fixed.sizing.formats import receiver_of
from rsse.fixed.sizing.spread import widest_difference
from rsse.trellis import all_trellises

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")


def run(design, codes, on_step=None):
    model = GoldenModel(design, on_step)
    return np.concatenate([model.push(codes), model.finish()])


def plain_steps(design, codes):
    """Yield the survivors and the candidates of each step, the flush's too."""
    formats, survivors = formats_of(design), starts(design)
    half, unit = Fraction(1, 2), Fraction(2) ** -formats.coefficient_fraction_bits
    for a, b in codes.tolist():
        u, v = (a + half) + (b + half), a - b
        products = [
            [floor((u * cu + v * cv) * unit + half) for cu, cv in lag]
            for lag in formats.coefficients.tolist()
        ]

        def cost(path, products=products):
            pairs = list(zip(products, path, strict=False))
            window = sum(PAIRS.index(pair) * 4**lag for lag, (_, pair) in enumerate(pairs))
            return int(formats.energies[window]) - sum(x[0] * p[x[0] != x[1]] for p, x in pairs)

        survivors, rivals = extend(design, survivors, cost)
        yield survivors, rivals
    for _ in design.trellis:
        survivors, rivals = extend(design, survivors, lambda _: 0)
        yield survivors, rivals


@settings(max_examples=40)
@given(designs(formats=True), st.sampled_from([1, 2, 3, 9, 45]))
@example(Design("pr2", trellis="4,3", adc_bits=3, branch_bits=6, depth=4), 45)
@example(Design("pr2", trellis="3,2", adc_bits=3, branch_bits=6, depth=8, free_start=True), 30)
@example(Design("epr4", trellis="4,2,1", adc_bits=4, branch_bits=7, depth=9), 2)
def test_wrapping_metrics_decide_as_unbounded_ones(design, length):
    codes, steps = hard_codes(np.random.default_rng(length), design.adc_bits, length), []
    found = run(design, codes, steps.append)
    depth, modulus = design.depth, 2 ** formats_of(design).metric_bits
    weights = np.cumprod([1, *design.trellis])[:-1]

    wanted = []
    for age, (step, (survivors, _)) in enumerate(
        zip(steps, plain_steps(design, codes), strict=True), 1
    ):
        for state, (metric, path) in survivors.items():
            assert (step.path_metrics[state @ weights] - metric) % modulus == 0
            held = [PAIRS[x] for x in step.survivors[state @ weights]]
            assert held[: len(path)] == list(path[:depth])
        if age >= depth:
            wanted.append(best_path(survivors)[depth - 1])
    memory = design.trellis.memory
    wanted += best_path(survivors)[memory : memory + length][::-1][len(wanted) :]
    assert found.tolist() == [list(pair) for pair in wanted]


@settings(max_examples=30)
@given(designs(formats=True))
@example(Design("dicode", trellis="4", adc_bits=4, branch_bits=9))
@example(Design("pr2", trellis="4,2", adc_bits=4, branch_bits=9, free_start=True))
def test_no_comparison_exceeds_the_bound(design):
    bound, rng = formats_of(design).metric_bound, np.random.default_rng(0)
    assert (
        widest_difference(receiver_of(design).trellis, hard_codes(rng, design.adc_bits, 300))
        <= bound
    )
    for length in (1, 2, 3, 4, 6, 8):  # start-up and the flush
        for _, rivals in plain_steps(design, hard_codes(rng, design.adc_bits, 3 * length)[:length]):
            for candidates in rivals.values():
                kept = {}  # only the cheaper of a parallel pair reaches the comparators
                for metric, (out, source, _), _ in candidates:
                    kept[out, source] = min(metric, kept.get((out, source), metric))
                assert max(kept.values()) - min(kept.values()) <= bound


@pytest.mark.parametrize("target", ["dicode", "pr2"])
def test_the_bound_is_within_a_bit_of_what_input_can_reach(target):
    design = Design(target, adc_bits=6)
    reached = widest_difference(
        receiver_of(design).trellis, hard_codes(np.random.default_rng(1), 6, 900)
    )
    assert reached <= formats_of(design).metric_bound < 2 * reached


@pytest.mark.parametrize("trellis", all_trellises(2), ids=str)
@pytest.mark.parametrize("target", ["pr2", "-1,0,0.7"])
def test_short_noiseless_frames_decode_exactly(target, trellis):
    design = Design(target, iti=0.2, iti_offset=0.1, trellis=trellis, depth=6)
    formats, model = formats_of(design), GoldenModel(design)
    for length in range(1, 9):
        samples, bits = readback(design, 200, length, seed=length)
        codes = quantise(samples, formats.adc_bits, formats.adc_full_scale)
        assert np.array_equal(np.concatenate([model.push(codes), model.finish()]), bits)


def test_pieces_and_earlier_frames_change_nothing():
    design = Design(trellis="3,2,1", adc_bits=5, depth=7)
    codes, model = hard_codes(np.random.default_rng(0), 5, 90), GoldenModel(design)
    model.push(codes[::-1])
    model.finish()
    pieces = [model.push(piece) for piece in np.split(codes, [0, 1, 5, 6, 7, 50])]
    assert [len(piece) for piece in pieces] == [0, 0, 0, 0, 1, 43, 40]
    assert np.array_equal(np.concatenate([*pieces, model.finish()]), run(design, codes))


@pytest.mark.parametrize(("target", "iti"), CAPTURES)
def test_wide_formats_give_gnu_radios_decisions(target, iti):
    design = Design(
        target,
        iti=iti,
        adc_bits=16,
        adc_full_scale=10,
        coefficient_bits=18,
        branch_bits=22,
        depth=128,
    )
    assert np.array_equal(
        run(design, quantise(capture(target, iti), 16, 10)), capture(target, iti, ".ml")
    )


@pytest.mark.parametrize("code", [8, -9, 0.5])
def test_a_code_that_the_adc_cannot_give_is_refused(code):
    model = GoldenModel(Design(adc_bits=4))
    model.push([[7, -8]])
    with pytest.raises(InputError, match="-8 to 7"):
        model.push([[0, code]])
