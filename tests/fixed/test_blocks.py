"""Each block of the golden model, recomputed with fxpmath or by hand."""

import numpy as np
import pytest
from fxpmath import Fxp

from rsse import fixed

BITS = 6


def raw(values, bits, fraction=0, **options):
    return Fxp(np.asarray(values), signed=True, n_word=bits, n_frac=fraction, raw=True, **options)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_quantiser_floors_and_saturates(rng):
    samples = np.r_[rng.uniform(-6, 6, 500), np.arange(-4.25, 4.5, 0.125), -1e-12, 1e6, -1e6]
    wanted = Fxp(samples, signed=True, n_word=BITS, n_frac=3, rounding="floor", overflow="saturate")
    assert np.array_equal(fixed.quantise(samples, BITS, 4.0), wanted.raw())


def test_quantiser_saturates_the_largest_floats_without_overflow():
    with np.errstate(all="raise"):
        assert fixed.quantise(np.array([1.7e308, -1.7e308]), 16, 1e-3).tolist() == [32767, -32768]


def test_sum_and_difference_of_mid_rise_values(rng):
    codes = rng.integers(-32, 32, (200, 2))
    a, b = (raw(2 * column + 1, BITS + 1, 1) for column in codes.T)
    assert np.array_equal(fixed.sum_difference(codes).T, [(a + b)(), (a - b)()])


@pytest.mark.parametrize("fraction", [-2, 0, 1, 4])
def test_products_round_half_up(rng, fraction):
    coefficients = rng.integers(-32, 32, (4, 2, 2))
    for uv in rng.integers(-63, 64, (20, 2)):
        terms = [raw(coefficients[..., i], BITS, fraction) * raw(uv[i], BITS + 1) for i in (0, 1)]
        wanted = Fxp(
            (terms[0] + terms[1])() + 0.5, signed=True, n_word=20, n_frac=0, rounding="floor"
        )
        assert np.array_equal(fixed.tap_products(uv, coefficients, fraction), wanted.raw())


def test_product_ties_go_up_for_either_sign():
    halves = np.array([[[1, 0], [-1, 0]], [[3, 0], [-3, 0]]])
    assert fixed.tap_products(np.array([1, 0]), halves, 1).tolist() == [[1, 0], [2, -1]]


def test_branch_metrics_are_energy_less_signed_products(rng):
    products, energies = rng.integers(-50, 50, (3, 2)), rng.integers(0, 200, 64)
    found = fixed.branch_metrics(products, energies, np.arange(16))
    for window in range(64):
        metric = raw(energies[window], 10)
        for lag in range(3):
            symbol = window // 4**lag % 4
            product = raw(products[lag, symbol // 2], 8)
            metric = metric - product if symbol % 2 else metric + product
        assert found[window // 4, window % 4] == metric()


def test_parallel_branch_agrees_with_comparing_both_metrics():
    product, negative, positive = np.meshgrid(range(-8, 9), range(8), range(8))
    cheaper = (raw(positive, 5) - raw(product, 5))() < (raw(negative, 5) + raw(product, 5))()
    assert np.array_equal(fixed.parallel_branch(product, negative, positive), cheaper)


def test_add_compare_select_wraps_and_keeps_the_first_of_a_tie(rng):
    true = rng.integers(-500, 500, (400, 1)) + rng.choice([0, 1, 2, 30, 31], (400, 4))
    costs = rng.integers(-16, 16, true.shape)
    live = (rng.random(true.shape) < 0.8) | [True, False, False, False]
    sources = raw(true - costs, BITS, overflow="wrap").raw()
    metrics, choices = fixed.add_compare_select(sources, costs, live, BITS)
    assert np.array_equal(choices, np.where(live, true, 10**6).argmin(axis=1))
    assert np.array_equal(metrics, raw(true[range(400), choices], BITS, overflow="wrap").raw())


def test_add_compare_select_takes_the_first_when_none_is_live():
    found = fixed.add_compare_select(
        np.array([[5, 1]]), np.array([[1, 1]]), np.zeros((1, 2), bool), 6
    )
    assert np.ravel(found).tolist() == [6, 0]


def test_register_exchange_by_hand():
    survivors = np.array([[0, 1, 2], [3, 2, 1]])
    found = fixed.update_survivors(survivors, np.array([1, 0]), np.array([2, 3]))
    assert found.tolist() == [[2, 3, 2], [3, 0, 1]]


@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (3, 9), (4, 6), (4, 16)])
def test_best_state_is_the_first_least_in_rank_order(rng, shape):
    ranked = rng.permutation(np.prod(shape)).reshape(shape)
    for _ in range(50):
        true = rng.integers(-500, 500) + rng.choice([0, 1, 17, 31], ranked.size)
        found = fixed.best_state(raw(true, BITS, overflow="wrap").raw(), ranked, BITS)
        assert found == ranked.flat[true[ranked].argmin()]
