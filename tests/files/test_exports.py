"""One simulated capture, in the layouts of real instruments' exports."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from rsse import InputError, Source, read_capture

pytestmark = pytest.mark.filterwarnings("error")

EXPORTS = Path(__file__).parents[1] / "data" / "exports"
VOLTS, CODES, CODES24 = (
    np.loadtxt(EXPORTS / f"expected_{name}.csv", delimiter=",", skiprows=1)
    for name in ("volts", "codes", "codes24")
)


def read(names, **choices):
    paths = [EXPORTS / name for name in names.split()]
    return read_capture(Source(paths if len(paths) > 1 else paths[0], **choices))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("vivado_ila_hex24_valid.csv", CODES24),
        ("vivado_ila_hex.csv", CODES),
        ("vivado_ila_signed.csv", CODES),
        ("signaltap_hex.csv", CODES),
        ("tek_tds_ch1.csv tek_tds_ch2.csv", VOLTS),
        ("keysight_blank_edge.csv", VOLTS),
        ("labview_no_x.lvm", VOLTS),
        ("octave_text.txt", VOLTS),
    ],
)
def test_no_option_is_needed(names, expected):
    np.testing.assert_array_equal(read(names), expected)


@pytest.mark.parametrize(
    ("name", "choices", "suggested", "expected"),
    [
        ("vivado_ila_unsigned.csv", {}, {"word_bits": 8}, CODES),
        ("readmemh.mem", {}, {"radix": "hex"}, CODES),
        ("tek_mso_peak_detect.csv", {}, {"columns": "2,4"}, VOLTS),
        ("tek_mso_peak_detect.csv", {"columns": "1,2"}, {"columns": "2,4"}, VOLTS),
        ("keysight_three_channels.csv", {}, {"columns": "2,3"}, VOLTS),
        ("keysight_three_channels.csv", {"columns": "1,2"}, {"columns": "2,3"}, VOLTS),
        ("vivado_ila_hex.csv", {"columns": "3,4"}, {"columns": "4,5"}, CODES),
    ],
)
def test_the_suggested_option_gives_the_right_result(name, choices, suggested, expected):
    with pytest.raises(InputError) as refusal:
        read(name, **choices)
    option, value = re.search(r"--([\w-]+) ([\w,]+)", str(refusal.value)).groups()
    assert {option.replace("-", "_"): int(value) if value.isdigit() else value} == suggested
    np.testing.assert_array_equal(read(name, **choices | suggested), expected)


@pytest.mark.parametrize("choices", [{"radix": "hex"}, {"columns": "2,11"}])
def test_an_option_may_repeat_what_the_file_states(choices):
    np.testing.assert_array_equal(read("signaltap_hex.csv", **choices), CODES)


def test_one_channel_alone_suggests_no_column():
    with pytest.raises(InputError, match=r"column 4 only rises.*give both$"):
        read("tek_tds_ch1.csv")


@pytest.mark.usefixtures("no_child")
def test_a_string_beside_the_samples():
    samples = read("with_string.mat")
    assert len(samples) == 300
    np.testing.assert_array_equal(samples, loadmat(EXPORTS / "with_string.mat")["samples"])
