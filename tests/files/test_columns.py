"""Which columns are heads and which rows are samples, in one file or in a file a head."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy.io import savemat

from rsse import DesignWarning, InputError, Source, read_bits, read_capture

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(8)
HEADS = RANDOM.normal(0, 2, (200, 2)).round(3)
A, B = HEADS.T
N = np.arange(200)
FLAG, OTHER_FLAG = RANDOM.integers(0, 2, (2, 200))

COUNTS = {
    "time": N * 1e-9,
    "time with few digits": 5 + N // 60 / 1000,
    "wrapped counter": N % 16,
    "two-bit counter": N % 4,
    "signed counter": (N * 7 + 128) % 256 - 128,
    "countdown": 500 - N,
    "segmented time": N % 50 * 1e-9,
}
FLAGS = {
    "flag": FLAG,
    "pulse": (N == 9) * 1,
    "clock": N % 2 * 3.3 + RANDOM.normal(0, 0.02, 200),
}


def table(*columns, header=""):
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("kind", COUNTS)
def test_what_counts_is_left_out(saved, kind):
    with pytest.warns(match="4 segments") if kind == "segmented time" else nullcontext():
        np.testing.assert_array_equal(read_capture(saved(table(A, COUNTS[kind], B))), HEADS)
    with pytest.raises(InputError, match="try --columns 2,3"):
        read_capture(saved(table(COUNTS[kind], A, B), columns="1,2"))


@pytest.mark.parametrize("kind", FLAGS)
def test_a_flag_is_never_suggested(saved, kind):
    text = table(FLAGS[kind], A, B)
    with pytest.raises(InputError, match="as in --columns 2,3"):
        read_capture(saved(text))
    np.testing.assert_array_equal(read_capture(saved(text, columns="2,3")), HEADS)


@pytest.mark.parametrize("kind", COUNTS | FLAGS)
def test_neither_is_a_second_head_without_a_word(saved, tmp_path, kind):
    other = (COUNTS | FLAGS)[kind]
    np.save(tmp_path / "a.npy", [other, A])
    for source in (saved(table(other, A)), tmp_path / "a.npy"):
        with pytest.raises(InputError, match="leaves one signal"):
            read_capture(source)
    with pytest.warns(DesignWarning, match="column 1 .*is read as a head"):
        assert read_capture(saved(table(other, A), columns="1,2"))[:, 0].tolist() == other.tolist()


@pytest.mark.parametrize(
    "heads", [np.vstack([np.zeros((1500, 2)), HEADS]), np.vstack([[900, 0], HEADS]), np.sign(HEADS)]
)
def test_a_quiet_start_a_glitch_and_bare_signs_are_signals(saved, heads):
    np.testing.assert_array_equal(read_capture(saved(table(*heads.T))), heads)


def test_a_dead_head_is_told(saved):
    with pytest.warns(DesignWarning, match="column 2 does not change"):
        read_capture(saved(table(A, 0 * B)))


def test_channel_numbers_are_not_column_numbers(saved):
    text = table(N, A, B, A[::-1], header="x-axis,1,2,3\nsecond,Volt,Volt,Volt")
    with pytest.warns(DesignWarning, match="picks 2 '1', 3 '2'"):
        read_capture(saved(text, columns="2,3"))


def test_a_jump_in_time_is_told(saved):
    with pytest.warns(DesignWarning, match="breaks step after 70 samples"):
        read_capture(saved(table(N + (N >= 70), A, B)))


@pytest.mark.parametrize("name", ["valid", "top/m_axis_tvalid", "adcValid", "vld_o"])
def test_rows_that_are_not_valid_are_left_out(saved, name):
    junk = np.where(FLAG, A.astype(str), "X")
    with pytest.warns(DesignWarning, match="left out"):
        values = read_capture(saved(table(N, junk, B, FLAG, header=f"n,a,b,{name}")))
    np.testing.assert_array_equal(values, HEADS[FLAG == 1])


def test_a_handshake_needs_both_flags(saved):
    text = table(A, B, FLAG, OTHER_FLAG, header="a,b,s_tvalid,s_tready")
    with pytest.warns(DesignWarning, match="left out"):
        np.testing.assert_array_equal(read_capture(saved(text)), HEADS[FLAG & OTHER_FLAG == 1])


def test_a_valid_flag_that_falls_late(saved):
    heads, flag = np.tile(HEADS, (200, 1)), np.arange(40_000) != 39_000
    with pytest.warns(DesignWarning, match="left out"):
        values = read_capture(saved(table(*heads.T, flag * 1, header="a,b,valid")))
    np.testing.assert_array_equal(values, heads[flag])


@pytest.mark.parametrize("names", ["sample_en,trigger", "valid_n,trigger", "in_valid,out_valid"])
def test_a_doubtful_flag_is_asked_about(saved, names):
    text = table(A, B, FLAG, OTHER_FLAG, header=f"a,b,{names}")
    with pytest.raises(InputError, match="--valid none"):
        read_capture(saved(text))
    np.testing.assert_array_equal(read_capture(saved(text, valid="3")), HEADS[FLAG == 1])
    np.testing.assert_array_equal(read_capture(saved(text, valid="none")), HEADS)


def test_a_flag_between_whose_pulses_the_heads_hold(tmp_path):
    np.save(path := tmp_path / "a.npy", np.column_stack([HEADS.repeat(2, 0), np.tile([1, 0], 200)]))
    with pytest.warns(DesignWarning, match="column 3 may say"):
        read_capture(Source(path, columns="1,2"))
    np.testing.assert_array_equal(read_capture(Source(path, valid="3")), HEADS)


@pytest.mark.parametrize("flag", [FLAG == 1, FLAG * 3])
def test_a_valid_flag_of_another_kind_is_told(saved, flag):
    with pytest.warns(DesignWarning, match="'valid' is not 0 or 1"):
        read_capture(saved(table(A, B, flag, header="a,b,valid"), columns="a,b"))


def test_no_valid_row(saved):
    with pytest.raises(InputError, match="no row that its flags mark as valid"):
        read_capture(saved(table(A, B, 0 * N, header="a,b,valid")))


PAIRS = {
    "bare": table,
    "named": lambda head: table(head, header="Record Length,200\nAmpl"),
    "timed": lambda head: table(N * 1e-9, head, header="Time,Ampl"),
    "decimal commas": lambda head: table(head).replace(".", ","),
    "across": lambda head: table(*head[:, None]),
}


@pytest.mark.parametrize("form", PAIRS)
def test_a_text_file_a_head(saved, form):
    paths = [saved(PAIRS[form](head), name=name).path for name, head in (("a", A), ("b", B))]
    np.testing.assert_array_equal(read_capture(paths), HEADS)


@pytest.mark.usefixtures("no_child")
def test_files_of_different_formats(saved, tmp_path):
    heads = np.tile(HEADS, (400, 1))
    np.save(tmp_path / "a.npy", heads[:, 0])
    savemat(tmp_path / "b.mat", {"rate": 1e9, "volts": heads[:, 1]})
    for second in (tmp_path / "b.mat", saved(table(heads[:, 1])).path):
        np.testing.assert_array_equal(read_capture((tmp_path / "a.npy", second)), heads)


def test_choices_apply_to_both_files_or_one_to_each(saved):
    a, b = saved(table(A, B), name="a").path, saved(table(B, A), name="b").path
    np.testing.assert_array_equal(read_capture(Source((a, b), columns="1")), HEADS)
    np.testing.assert_array_equal(read_capture(Source((b, a), columns="2,2")), HEADS)
    np.testing.assert_array_equal(read_capture(Source((b, b), columns="2,1")), HEADS)
    with pytest.raises(InputError, match="the same file"):
        read_capture(Source((a, a), columns="1"))


@pytest.mark.parametrize("form", ["csv", "npz", "mat"])
@pytest.mark.usefixtures("no_child")
def test_files_that_name_head_b_first_are_put_in_order(tmp_path, form):
    paths = [tmp_path / f"{name}.{form}" for name in "12"]
    for path, name, head in zip(paths, ("head_b", "head_a"), (B, A), strict=True):
        if form == "csv":
            path.write_text(table(head, header=name))
        else:
            np.savez(path, **{name: head}) if form == "npz" else savemat(path, {name: head})
    with pytest.warns(DesignWarning, match="'head_b' and 'head_a', and are read the other way"):
        np.testing.assert_array_equal(read_capture(paths), HEADS)
    if form == "csv":
        np.testing.assert_array_equal(read_capture(Source(paths, "head_b,head_a")), HEADS[:, ::-1])


def test_a_file_a_track(saved):
    paths = saved(table(FLAG), name="a").path, saved(table(OTHER_FLAG), name="b").path
    np.testing.assert_array_equal(read_bits(paths).T, [2 * FLAG - 1, 2 * OTHER_FLAG - 1])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (table(N[:-1] * 1e-9, B[:-1]), "they have 200 and 199 samples"),
        (table(np.append(B, 1)), "they have 200 and 201 samples"),
        (table(N * 2e-9, B), "do not share a time base: sample 2"),
        (table((N + 1) * 1e-9, B), "do not share a time base: sample 1"),
        (table(N * 1e-9), "leaves no signal"),
        (table(A, B), "choose one"),
    ],
    ids=range(6),
)
def test_files_that_are_no_pair(saved, second, message):
    with pytest.raises(InputError, match=message):
        read_capture((saved(table(N * 1e-9, A), name="a").path, saved(second).path))


@pytest.mark.parametrize("preamble", ["Sample Interval,{},s\nn,V", "X,CH1,Increment\nn,Volt,{}"])
def test_preambles_with_different_time_bases(saved, preamble):
    a, b, slow = (
        saved(table(N, head, header=preamble.format(step)), name=name).path
        for name, head, step in (("a", A, 1e-9), ("b", B, 1e-9), ("slow", B, 2e-9))
    )
    np.testing.assert_array_equal(read_capture((a, b)), HEADS)
    with pytest.raises(InputError, match=r"time base.*1e-09 in one and 2e-09"):
        read_capture((a, slow))
