"""Flags, counters and times count wherever in a file they speak, under a header of any length."""

import numpy as np
import pytest

from rsse import DesignWarning, InputError, Source, read_capture

pytestmark = pytest.mark.filterwarnings("error")

N = np.arange(3600)
HEADS = np.random.default_rng(9).normal(0, 2, (len(N), 2)).round(3)
A, B = HEADS.T
ONES = np.ones(len(N), int)


def table(header, *columns):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def stall(row):
    return 1 - ((row <= N) & (row + 10 > N))


@pytest.mark.parametrize("name", ["sample_en", "strobe", "valid_n", "drdy"])
def test_a_flag_that_first_falls_late_is_asked_about(saved, name):
    text = table(f"a,b,{name}", A, B, stall(2000))
    with pytest.raises(InputError, match=f"'{name}' may say.*--valid none"):
        read_capture(saved(text))
    with pytest.warns(DesignWarning, match=f"'{name}' may say"):
        read_capture(saved(text, columns="a,b"))
    np.testing.assert_array_equal(read_capture(saved(text, valid=name)), HEADS[stall(2000) == 1])
    np.testing.assert_array_equal(read_capture(saved(table(f"a,b,{name}", A, B, ONES))), HEADS)


def test_junk_in_a_late_stall_points_to_the_flag(saved):
    junk = np.where(stall(2000), A.astype(str), "?")
    with pytest.raises(InputError, match=r"line 2002.*--valid"):
        read_capture(saved(table("a,b,en", junk, B, stall(2000))))


def test_two_valid_flags_that_part_late(saved):
    with pytest.raises(InputError, match="'in_valid', 4 'out_valid' may say"):
        read_capture(saved(table("a,b,in_valid,out_valid", A, B, ONES, stall(2000))))


def test_a_flag_in_volts_that_falls_late(saved):
    with pytest.warns(DesignWarning, match="'valid' is not 0 or 1"):
        read_capture(saved(table("a,b,valid", A, B, 3.3 * stall(2000)), columns="a,b"))


def test_an_unnamed_flag_whose_rare_stalls_hold_the_heads(tmp_path):
    flag = np.arange(200_000) % 20_000 != 9999
    np.save(path := tmp_path / "a.npy", np.c_[HEADS[np.cumsum(flag) % len(N)], flag])
    with pytest.warns(DesignWarning, match="column 3 may say"):
        read_capture(Source(path, columns="1,2"))


BREAKS = {
    "a gap": ("time", (N + (N >= 3000)) * 1e-9, "2 segments.*after 3000 samples"),
    "a gap before the last row": ("n", N + (N == 3599), "after 3599 samples"),
    "a restart": ("Time", N % 1200 * 1e-9 - 1e-7, "3 segments.*after 1200, 2400 samples"),
    "windows": ("Sample in Window", N % 256, "15 segments.*256, 512, 768, 1024, … samples"),
    "long windows": ("Sample in Window", N % 2048, "after 2048 samples"),
    "a counter that skips": ("cnt[7:0]", (N + 5 * (N >= 2100)) % 256, "after 2100 samples"),
    "a countdown that skips": ("left", 9000 - N - (N >= 2100), "after 2100 samples"),
    "a row that comes twice": ("time", (N - (N >= 2100)) * 1e-9, "2 segments.*after 2101 samples"),
    "a stall": ("n", np.cumsum(stall(2000)), "2 segments.*after 2010 samples"),
    "a window's number": ("window", N // 2048, "after 2048 samples"),
    "a segment's number": ("segment", N // 1500, "after 1500, 3000 samples"),
    "a jump to where digits run out": (
        "x-axis",
        [f"{t:.6e}" for t in N * 1e-9 + (N >= 2000) * 0.02],
        "2 segments.*after 2000 samples",
    ),
}


@pytest.mark.parametrize("kind", BREAKS)
def test_segments_are_named(saved, kind):
    name, axis, message = BREAKS[kind]
    with pytest.warns(DesignWarning, match=message) as told:
        values = read_capture(saved(table(f"{name},a,b", axis, A, B), columns="a,b"))
    assert len(told) == 1
    np.testing.assert_array_equal(values, HEADS)


@pytest.mark.parametrize("row", [65_535, 65_536, 65_537])
def test_a_gap_between_two_pieces_of_an_array(tmp_path, short_pieces, row):
    rows = np.arange(70_000)
    np.save(tmp_path / "a.npy", np.c_[rows + (rows >= row), HEADS[rows % len(N)]])
    with pytest.warns(DesignWarning, match=f"2 segments.*after {row} samples"):
        read_capture(tmp_path / "a.npy")


def test_a_gap_in_a_table_that_runs_across(saved):
    with pytest.warns(DesignWarning, match="row 1 breaks step after 3000"):
        read_capture(saved(table("", *np.c_[N + (N >= 3000), HEADS])))


def test_segments_that_only_the_preamble_states(saved):
    with pytest.warns(DesignWarning, match="holds 3 segments"):
        read_capture(saved(table("Segments,3,SegmentSize,1200\nTime,a,b", N * 1e-9, A, B)))


@pytest.mark.parametrize(
    ("name", "axis"),
    [
        *[("time", [f"{t:.{d}e}" for t in N * step]) for d in (2, 3) for step in (1, 1.37, 7.7)],
        ("time", N + np.random.default_rng(0).uniform(0, 0.9, len(N))),
        ("time", np.where(N % 700 == 5, "", N.astype(str))),
        ("timestamp[9:0]", N % 1024),
        ("bit_count", N % 10),
        ("x", N % 2048),
        ("time", [f"{t:.2e}" for t in N - 1200]),
        ("time", [f"{t:.2e}" for t in N - 1800]),
    ],
    ids=range(13),
)
def test_rounding_jitter_blanks_and_wrapping_are_no_segments(saved, name, axis):
    np.testing.assert_array_equal(read_capture(saved(table(f"{name},a,b", axis, A, B))), HEADS)


def segmented(times, names="X_Value,a,b"):
    head = "Channels,2,\nSamples,1800,1800\nX0,0.0,0.0\n***End_of_Header***,,\n"
    parts = np.split(np.c_[times, HEADS], 2)
    return table(head + "X_Value,a,b", *parts[0].T) + table(",\n" + head + names, *parts[1].T)


def test_a_header_before_each_segment(saved):
    np.testing.assert_array_equal(read_capture(saved(segmented(N / 1000))), HEADS)
    with pytest.warns(DesignWarning, match="2 segments.*after 1800"):
        np.testing.assert_array_equal(read_capture(saved(segmented(N % 1800 / 1000))), HEADS)
    with pytest.raises(InputError, match=r"line 1811.*a new segment"):
        read_capture(saved(segmented(N / 1000, "X_Value,b,a")))
    with pytest.raises(InputError, match=r"line 3602.*a new segment"):
        read_capture(saved(2 * table("left,right", A, B)))


def pair(saved, first, second):
    return [
        saved(table("Time,Ampl", times, head), name=name).path
        for name, times, head in (("a", first, A), ("b", second, B))
    ]


@pytest.mark.parametrize("late", [1, 0.3, (N - 2999) * 0.2], ids=["lost", "shifted", "drifting"])
def test_time_columns_that_part_late(saved, late):
    with pytest.raises(InputError, match="do not share a time base: sample 3001 "):
        read_capture(pair(saved, N * 1e-9, (N + (N >= 3000) * late) * 1e-9))


def test_time_columns_that_differ_only_in_their_digits(saved):
    times = N * 0.7e-9
    paths = pair(saved, times, [f"{time:.3e}" for time in times])
    np.testing.assert_array_equal(read_capture(paths), HEADS)


@pytest.mark.parametrize(("probes", "stem"), [(40, "top|" * 60), (700, "u0|")])
def test_a_long_header_is_read_whole(saved, probes, stem):
    header = ",".join(["a[7..0],b[7..0]", *(f"{stem}probe{n}" for n in range(probes)), "valid"])
    codes, flag = (HEADS[:80] * 9).astype(int), stall(50)[:80]
    text = table(header, *codes.T, *[ONES[:80]] * probes, flag)
    with pytest.warns(DesignWarning, match="left out"):
        np.testing.assert_array_equal(read_capture(saved(text)), codes[flag == 1])


def test_a_counter_may_stand_still_while_its_flag_is_low(saved):
    text = table("n,a,b,valid", np.cumsum(stall(2000)), A, B, stall(2000))
    read = read_capture(saved(text, valid="valid"))
    np.testing.assert_array_equal(read, HEADS[stall(2000) == 1])


@pytest.mark.parametrize(
    "header",
    ["a,b,p,p,valid", "head_a,head_b,p,q,valid\nV,V,-,-,-\nraw,raw,raw,raw,raw"],
    ids=["a name twice", "two lines below"],
)
def test_a_header_that_names_a_flag_is_never_lost(saved, header):
    text = table(header, A, B, ONES, ONES, stall(2000))
    with pytest.warns(DesignWarning, match="left out"):
        values = read_capture(saved(text, columns="1,2"))
    np.testing.assert_array_equal(values, HEADS[stall(2000) == 1])


@pytest.mark.parametrize("mark", ",.")
def test_thousands_separators_that_begin_late(saved, mark):
    codes = (HEADS * np.where(N < 3000, 100, 1000)[:, None]).astype(int)
    cells = [[f"{code:,}".replace(",", mark) for code in head] for head in codes.T]
    with pytest.raises(InputError, match="thousands separator"):
        read_capture(saved("".join(f"{a};{b}\n" for a, b in zip(*cells, strict=True))))


def test_decimals_that_begin_late(saved):
    late = HEADS * (N >= 3000)[:, None]
    np.testing.assert_array_equal(
        read_capture(saved(table("a,b", *np.char.mod("%g", late.T)))), late
    )


def test_a_misjudged_sign_behind_a_start_that_does_not_wrap(saved):
    codes = np.r_[np.tile(3 * HEADS + 40, (2, 1)), 15 * HEADS].astype(int)
    with pytest.warns(DesignWarning, match="--word-bits 8"):
        read_capture(saved(table("a,b", *(codes % 256).T)))


@pytest.mark.parametrize("raw", ["int16", "float32"])
def test_the_byte_order_behind_a_silent_start(tmp_path, raw):
    samples = np.r_[np.zeros((50_000, 2)), HEADS * 100].astype(raw)
    samples.tofile(path := tmp_path / "a")
    np.testing.assert_array_equal(read_capture(Source(path, raw=raw)), samples)
    samples.byteswap().tofile(path)
    with pytest.raises(InputError, match=f"give --raw {raw}be"):
        read_capture(Source(path, raw=raw))


def test_unsigned_words_behind_a_silent_start_are_not_called_big_endian(tmp_path):
    (np.r_[np.zeros((50_000, 2)), HEADS * 3000] + 2**15).astype("u2").tofile(tmp_path / "a")
    with pytest.warns(DesignWarning, match="give --raw uint16$"):
        read_capture(Source(tmp_path / "a", raw="int16"))
