import itertools

import numpy as np
import pytest
from hypothesis import given

from oracles import designs
from rsse import Design, DesignWarning, InputError
from rsse.fixed import branch_metrics, formats_of, sum_difference, tap_products
from rsse.fixed.sizing.defaults import needs
from rsse.fixed.sizing.formats import pinned
from rsse.fixed.sizing.metric_bound import programmable_bound
from rsse.fixed.sizing.tables import Quantiser

quiet = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")


def test_tables_by_hand():
    # The ADC's step is 1/2 and the metric's 1/2, so a coefficient is twice its tap vector:
    # 2·(2·1.25) = 5 on the sum axis and 2·(2·0.75) = 3 on the difference axis.
    design = Design(
        "dicode", iti=0.25, adc_bits=3, adc_full_scale=2, coefficient_bits=6, metric_step=0.5
    )
    formats = formats_of(design)
    assert formats.coefficient_fraction_bits == 2
    assert formats.coefficients.tolist() == [[[20, 0], [0, 12]], [[-20, 0], [0, -12]]]
    # After (−1, −1): ‖Y‖² is 0, 5², and 2.5² + 1.5² twice. The largest product is 7·5, twice over.
    assert formats.energies[:4].tolist() == [0, 50, 17, 17]
    assert formats.branch_bits == max(2 * 35, 50 + 35).bit_length() + 1


@quiet
@given(designs(formats=True))
def test_branch_bits_hold_both_parts_of_every_branch_metric(design):
    formats = formats_of(design)
    half, histories = 2 ** (formats.adc_bits - 1), np.arange(len(formats.energies) // 4)
    for codes in itertools.product([-half, -1, 0, half - 1], repeat=2):
        products = tap_products(
            sum_difference(np.array(codes)), formats.coefficients, formats.coefficient_fraction_bits
        )
        newest_only = products * (np.arange(len(products)) == 0)[:, None]
        for parts in ((products, 0 * formats.energies), (newest_only, formats.energies)):
            assert abs(branch_metrics(*parts, histories)).max() < 2 ** (design.branch_bits - 1)
    assert abs(formats.coefficients).max() < 2 ** (design.coefficient_bits - 1)
    assert formats.metric_bound < 2 ** (formats.metric_bits - 1)


@pytest.mark.parametrize("seed", range(12))
def test_the_branch_peak_is_that_of_any_codes_for_a_matrix_target(seed):
    """Either of u and v can give the largest product, and a tie rounds up with either sign."""
    target = np.random.default_rng(seed).uniform(-1, 1, (2, 2, 2))
    tables = Quantiser(Design(target, coefficient_fraction_bits=1), 2, 8.0, 12).tables(0.25)
    pairs = sum_difference(np.array(list(itertools.product(range(-2, 2), repeat=2))))
    peaks = np.abs([tap_products(uv, tables.coefficients, 1) for uv in pairs]).max(axis=(0, 2))
    assert tables.branch_peak == max(peaks.sum(), tables.energies.max() + peaks[0])


@quiet
@given(designs(formats=True))
def test_pinning_keeps_every_bit(design):
    before, after = formats_of(design), formats_of(pinned(design))
    assert all(np.array_equal(value, vars(after)[name]) for name, value in vars(before).items())


def test_a_width_below_the_bound_is_refused():
    design = pinned(Design(trellis="4,2,2"))
    assert formats_of(design).metric_bound >= 2 ** (design.metric_bits - 2)
    with pytest.raises(InputError, match=f"at least {design.metric_bits}"):
        formats_of(design.replace(metric_bits=design.metric_bits - 1))
    assert formats_of(design.replace(metric_bits=20)).metric_bits == 20
    assert programmable_bound(3, design.branch_bits) > formats_of(design).metric_bound


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"metric_step": 0.01, "branch_bits": 8}, "more than branch_bits 8"),
        ({"metric_step": 1e-9}, "more than branch_bits 24"),
        ({"metric_step": 0.2, "coefficient_bits": 4, "coefficient_fraction_bits": 8}, "do not fit"),
    ],
)
def test_formats_that_would_overflow_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        formats_of(Design(**options))


@pytest.mark.parametrize("scale", [1e-20, 1e-3, -1, 1e20])
def test_default_word_lengths_do_not_depend_on_scale(scale):
    usual, scaled = (formats_of(Design(np.multiply([1, 2, 1], k))) for k in (1, scale))
    for name in ("adc_bits", "coefficient_bits", "branch_bits", "metric_bits", "depth"):
        assert getattr(scaled, name) == getattr(usual, name)


@pytest.mark.parametrize(
    ("design", "published"),
    [
        (Design("minphase1", iti=0.1), 9.1304),
        (Design("minphase1", iti=0.3, trellis="4,2,2"), 6.3112),
        (Design("pr2", iti=0.1, trellis="3,3"), 9.68),
        (Design("epr4", iti=0.4, iti_offset=0.1, trellis="4,3,2"), 8.88),
    ],
    ids=str,
)
def test_defaults_start_from_the_papers_minimum_distance(design, published):
    assert needs(design).distance2 == pytest.approx(published)


def test_zero_cycles_get_deeper_survivors():
    assert formats_of(Design("epr4")).depth >= 1.8 * formats_of(Design("minphase1")).depth


@pytest.mark.parametrize(
    "design",
    [Design("1e-4,1", trellis="2"), Design("0.005,1,1"), Design("pr2", iti=0.9999)],
    ids=str,
)
def test_extreme_designs_warn(design):
    with pytest.warns(DesignWarning, match="may lose more than 0.05 dB"):
        formats_of(design)
