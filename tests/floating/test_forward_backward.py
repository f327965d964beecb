import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from oracles import CAPTURES, PAIRS, capture, designs, heads, starts, state_of, untied
from rsse import Design, InputError, readback
from rsse.channel import noise_sigma
from rsse.floating.forward_backward import forward_backward
from rsse.floating.viterbi import detect_float

LENGTH = 4


def over_all_paths(paths, scores, priors, true_sums):
    """The extrinsic LLRs of paths [path, step, track] with these channel scores."""
    combine = logsumexp if true_sums else np.max
    scores = np.array(scores) + (paths * priors).sum(axis=(1, 2)) / 2
    llrs = [
        [combine(scores[bit > 0]) - combine(scores[bit < 0]) for bit in step]
        for step in paths.transpose(1, 2, 0)
    ]
    return llrs - priors


def score(design, sample, newest_first):
    distance2 = ((sample - heads(design, newest_first)) ** 2).sum()
    return -distance2 / (2 * noise_sigma(design, design.snr_db) ** 2)


@pytest.mark.parametrize(("target", "iti"), CAPTURES)
def test_max_log_equals_gnu_radio(target, iti):
    design = Design(target, iti=iti, snr_db=7)
    margins = forward_backward(design, capture(target, iti)) * 2 * noise_sigma(design, 7) ** 2
    assert margins == pytest.approx(capture(target, iti, ".soft"), abs=2e-3)  # three decimals


@given(designs(most_taps=3), st.booleans(), st.sampled_from([0, 3]))
def test_full_trellis_equals_exhaustive_search(design, true_sums, prior_size):
    design = design.replace(trellis="ml", snr_db=2)
    samples, _ = readback(design, 2, 3)
    priors = prior_size * np.random.default_rng(0).standard_normal((3, 2))
    memory = design.trellis.memory
    before = [PAIRS if design.free_start else PAIRS[:1]] * memory
    paths = np.array(list(itertools.product(*before, PAIRS, PAIRS, PAIRS)))
    scores = [
        sum(score(design, samples[n], path[n + memory :: -1]) for n in range(3)) for path in paths
    ]
    found = forward_backward(design, samples, priors if prior_size else None, true_sums=true_sums)
    wanted = over_all_paths(paths[:, memory:], scores, priors, true_sums)
    assert found == pytest.approx(wanted, abs=1e-9)


@given(designs().map(untied), st.booleans(), st.sampled_from([0, 3]))
def test_every_trellis_equals_a_search_over_its_survivors_branches(design, true_sums, prior_size):
    design = design.replace(snr_db=2)
    samples, _ = readback(design, 2, LENGTH)
    priors = prior_size * np.random.default_rng(0).standard_normal((LENGTH, 2))
    combine = logsumexp if true_sums else np.max

    survivors = first = starts(design)
    branches = []
    for sample, prior in zip(samples, priors, strict=True):
        branches.append({})
        rivals = {}
        for (state, (total, path)), pair in itertools.product(survivors.items(), PAIRS):
            longer = (pair, *path)
            own, reached = score(design, sample, longer), state_of(design, longer)
            branches[-1][state, pair] = own, reached
            rivals.setdefault(reached, []).append((total + own + prior @ pair / 2, longer))
        survivors = {s: (combine([t for t, _ in r]), max(r)[1]) for s, r in rivals.items()}

    paths, scores = [], []
    for state, *path in itertools.product(first, *[PAIRS] * LENGTH):
        paths.append(path)
        scores.append(0)
        for step, pair in zip(branches, path, strict=True):
            own, state = step[state, pair]
            scores[-1] += own
    found = forward_backward(design, samples, priors, true_sums=true_sums)
    assert found == pytest.approx(over_all_paths(np.array(paths), scores, priors, true_sums))


@given(designs().map(untied))
def test_max_log_signs_are_the_hard_decisions(design):
    samples, _ = readback(design, 3, 40)
    llrs = forward_backward(design.replace(snr_db=3), samples)
    assert np.array_equal(np.sign(llrs), detect_float(design, samples))


@pytest.mark.parametrize("true_sums", [False, True])
@pytest.mark.parametrize("size", [1e4, 1e300, np.inf])
def test_certain_priors_leave_the_matched_filter(size, true_sums):
    """With every other bit known, a bit's LLR compares just two paths."""
    design = Design("pr2", iti=0.3, snr_db=4)
    samples, bits = readback(design, 4, 6)
    wanted = np.zeros((6, 2))
    for (step, track), sign in itertools.product(np.ndindex(6, 2), (1, -1)):
        path = np.r_[[(-1, -1)] * 2, bits]
        path[step + 2, track] = sign
        total = sum(score(design, samples[n], path[n + 2 :: -1]) for n in range(6))
        wanted[step, track] += sign * total
    found = forward_backward(design, samples, size * bits.astype(float), true_sums=true_sums)
    assert found == pytest.approx(wanted)


@given(designs(), st.booleans(), st.sampled_from([-40, 200]), st.sampled_from([0, np.inf]))
def test_llrs_are_finite_at_the_limits(design, true_sums, snr_db, size):
    samples, bits = readback(design, snr_db, 12)
    wrong = np.where(bits > 0, -size, size)
    llrs = forward_backward(design.replace(snr_db=snr_db), samples, wrong, true_sums=true_sums)
    assert np.isfinite(llrs).all()


def test_a_design_without_a_noise_level_is_refused():
    with pytest.raises(InputError, match="noise level: give --snr"):
        forward_backward(Design(), np.zeros((1, 2)))
