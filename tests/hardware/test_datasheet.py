"""The datasheet's statements that depend on the kind of core."""

import re

import numpy as np
import pytest
from scipy.stats import norm

from rsse import Design
from rsse.hardware.export.datasheet import datasheet
from rsse.verilog.top import Build


def render_datasheet(design):
    return " ".join(datasheet(Build(design, False).settled()).split())


def test_the_error_rate_table_passes_through_the_count():
    # Without interference the BER in white noise is Q(sqrt(2 · SNR)).
    design = Design("1,0", iti=0, snr_db=10, counted=(1000, 10**6), counted_with="float [4]")
    text = render_datasheet(design)
    drive_db, white_db = map(float, re.search(r"1e-03 \| (\S+) \| (\S+) \|", text).groups())
    assert drive_db == 10
    assert white_db == pytest.approx(10 * np.log10(norm.isf(1e-3) ** 2 / 2), abs=0.1)
    assert f"rate of {norm.sf(20**0.5):.1e}" in text and "penalty of +3.2 dB" in text


@pytest.mark.parametrize("counted", [None, (0, 10**6)])
def test_without_counted_errors_the_table_is_for_white_noise_only(counted):
    label = {"counted_with": "float [4]"} if counted else {}
    text = render_datasheet(Design("1,0", iti=0, snr_db=10, counted=counted, **label))
    assert "white noise only" in text and "penalty" not in text


def test_an_adaptive_core_promises_no_output_index():
    design = Design("dicode", equaliser="1,0,0,1")
    assert "n-th output" in render_datasheet(design)
    text = render_datasheet(design.replace(oversampling=2))
    assert "n-th output" not in text and "their index is not the bits'" in text


@pytest.mark.parametrize(("tap_count", "fits"), [(2, True), (3, False)])
def test_a_core_that_exceeds_the_ecp5_says_so(tap_count, fits):
    # 8 lanes of 4 · (2 + tap_count) multipliers are 128 or 160, and the largest ECP5 has 156.
    weights = ";".join(["1,0,0,1"] * tap_count)
    text = render_datasheet(Design("dicode", equaliser=weights, symbols_per_clock=8))
    assert ("more than any ECP5 has" not in text) == ("On an ECP5 each takes" in text) == fits
