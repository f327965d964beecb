"""Text tables in the forms that people save, each against the numbers that went into it."""

import os
import textwrap
import threading

import numpy as np
import pytest

from rsse.errors import DesignWarning, InputError
from rsse.files.captures import read_bits, read_capture

pytestmark = pytest.mark.filterwarnings("error")

VALUES = np.random.default_rng(1).integers(-40_000, 40_000, (80, 2)) / 10_000


def table(row="{a:.4f},{b:.4f}", values=VALUES):
    return "".join(
        row.format(a=a, b=b, n=n, t=n * 1e-9 - 2e-8) + "\n" for n, (a, b) in enumerate(values)
    )


def across(separator=",", form="{:.4f}", values=VALUES):
    return "".join(separator.join(map(form.format, row)) + "\n" for row in values.T)


def with_line(number, line, text=None):
    lines = (text or "a,b\n" + table()).splitlines()
    lines[number - 1] = line
    return "\n".join(lines) + "\n"


FORMS = {
    "plain": table(),
    "header": "head a,head b\n" + table(),
    "no last newline": table().rstrip(),
    "CRLF": table().replace("\n", "\r\n"),
    "CR": table().replace("\n", "\r"),
    "doubled CR": table().replace("\n", "\r\r\n"),
    "DOS end mark": table() + "\x1a",
    "tabs": "head a\thead b\n" + table("{a}\t{b}"),
    "aligned": table("  {a:12.4f} {b:12.4f} "),
    "bars": table("{a}|{b}"),
    "comma and space": table("{a}, {b}"),
    "trailing comma": "a,b,\n" + table("{a},{b},"),
    "empty first column": ",,\n,a,b\n" + table(",{a},{b}"),
    "semicolons": "sep=;\na;b\n" + table("{a};{b}"),
    "decimal commas": "a;b\n" + table("{a};{b}").replace(".", ","),
    "decimal commas and tabs": table("{a}\t{b}").replace(".", ","),
    "decimal commas and spaces": table("{a} {b}").replace(".", ","),
    "quoted": '"a, V","b, V"\n' + table('"{a}","{b}"'),
    "quoted and padded": table('"{a}", "{b}"'),
    "quoted decimal commas": table('"{a}","{b}"').replace(".", ","),
    "exponents": table("{a:+.5E},{b:+.5e}"),
    "Fortran exponents": table("{a:.5E} {b:.5E}").replace("E", "D"),
    "typeset minus": table().replace("-", "−"),
    "no-break spaces": table("\xa0{a},{b}\xa0"),
    "comments": "# a,b\n% 1,2\n// 3,4\n" + table("{a},{b} # note, 5\n#6,7"),
    "empty rows": "\n\na,b\n\n" + table("{a},{b}\n,\n  \n") + ",\n",
    "index": table("{n},{a},{b}"),
    "time": table("{t:.3e},{a},{b}"),
    "time last": table("{a},{b},{t}"),
    "head b first": "head_b,head_a\n" + table("{b},{a}"),
    "channel 2 first": "CH2,CH1,time\n" + table("{b},{a},{t}"),
    "channel 10 first": "time,Channel 10 (mV),Channel 9 (V)\n" + table("{t},{b},{a}"),
    "channel 2 first, above units": "time,CH2,CH1\ns,mV,V\n" + table("{t},{b},{a}"),
    "bare channel 2 first": "2,1,x-axis\nVolt,Volt,second\n" + table("{b},{a},{t}"),
    "channel C first": "ChC,ChA\n" + table("{b},{a}"),
    "right first": "Right,Left\n" + table("{b},{a}"),
    "names without an order": "Vp,Vn\n" + table(),
    "dashes as units": "time,CH1,CH2\n,-,-\n" + table("{t},{a},{b}"),
    "only dashes as units": "CH2;CH1\n--;--\n" + table("{b};{a}"),
    "bracketed units": "time,CH2,CH1\n[s],[-],[-]\n" + table("{t},{b},{a}"),
    "pandas without an index": "0,1\n" + table(),
    "pandas with a time": "0,1,2\n" + table("{n},{a},{b}"),
    "rounded time": table("{t:.0e},{a},{b}"),
    "index and time": "n,t,a,b\n" + table("{n},{t},{a},{b}"),
    "timestamps": "Scale,0.5,0.5\nwhen,a,b\n" + table("2024-05-06 10:00:00.{n:03},{a},{b}"),
    "pandas": ",0,1\n" + table("{n},{a},{b}"),
    "R": '"V1" "V2"\n' + table('"{n}" {a} {b}'),
    "scope preamble": "Model,DPO4104\nRecord Length,80\n80\nVertical Scale,0.5,0.5\n\n"
    + "TIME,CH1,CH2\n"
    + table("{t},{a},{b}"),
    "numbered channels": "x-axis,1,2\nsecond,Volt,Volt\n" + table("{t},{a},{b}"),
    "start and step": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-6e-3,1e-5\n"
    + table("{n},{a},{b},"),
    "long preamble": "Setting,1\n" * 3000 + "a,b\n" + table(),
    "longest preamble": "Setting\n" * 9999 + "a,b\n" + table(),
    "title": "Run 7 of 12, 2024-05-06\n2024-05-06\n-----\n" + table(),
    "blank edges": "t,a,b\n-3e-8,,\n" + table("{t:.3e},{a},{b}") + "6e-8,,\n6.1e-8,,\n",
    "unknown edges": "x x\n" + table("{a} {b}") + "x x\n",
    "settings beside the rows": "Length,80,,0,{},{}\n".format(*VALUES[0])
    + "".join(table(",,,{n},{a},{b}").splitlines(True)[1:]),
    "a remark in one row": "a,b,Comment\n" + table("{a},{b}").replace("\n", ",first run\n", 1),
    "a constant label": table("C1,{a},{b}"),
    "block comment": "/* run 7\n1,2\n*/\n" + table(),
    "across": across(),
    "across with spaces": across("  "),
    "across with decimal commas": across(";").replace(".", ","),
    "across, quoted": across(",", '"{}"'),
    "across with time": ",".join(map(str, range(80))) + "\n" + across(),
    "across, channel 2 first": "CH2,{1}\nCH1,{0}\n".format(*across().split()),
    "across with names": "# run 7\n" + "a,{}\nb,{}\n".format(*across().split()),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_numbers(saved, form):
    np.testing.assert_array_equal(read_capture(saved(FORMS[form])), VALUES)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"],
)
@pytest.mark.parametrize("header", ["", "Zeit µs;Kopf ä;Kopf ö\r\n"])
def test_each_encoding_gives_the_same_numbers(saved, encoding, header):
    text = header + table("{n};{a};{b}\r").replace(".", ",")
    np.testing.assert_array_equal(read_capture(saved(text, encoding)), VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5,2.5\n3.5,4.5\n", [[1.5, 2.5], [3.5, 4.5]]),
        ("1.5,2.5", [[1.5, 2.5]]),
        ("1,2,3\n4,5,6\n", [[1, 4], [2, 5], [3, 6]]),
        ("t,a,b\n1,2,3\n4,5,6\n", [[2, 3], [5, 6]]),
        ("a,b\n0,1\n-3,12\n7,0\n", [[0, 1], [-3, 12], [7, 0]]),
    ],
)
def test_tiny_tables(saved, text, expected):
    assert read_capture(saved(text)).tolist() == expected


@pytest.mark.parametrize("write", [table, across, lambda values: across(",", '"{}"', values)])
def test_files_of_many_pieces(saved, write):
    values = np.tile(VALUES, (1000, 1))
    np.testing.assert_array_equal(read_capture(saved(write(values=values))), values)


FAULTS = {
    "NaN": (with_line(30, "1.0,NaN"), "line 30, column 2: 'NaN' is not a finite"),
    "overflow": (with_line(30, "1e999,1"), "line 30, column 1"),
    "missing cell": (with_line(30, ",1.0"), "line 30, column 1: the value is missing"),
    "missing tabbed cell": (with_line(9, "8\t\t1", table("{n}\t{a}\t{b}")), "line 9, column 2"),
    "spreadsheet error": (with_line(30, "#N/A,1.0"), "line 30, column 1: '#N/A'"),
    "Windows infinity": (with_line(30, "1.0,1.#INF"), "line 30, column 2"),
    "blank between samples": (with_line(9, "8,,", table("{n},{a},{b}")), "line 9, column 2"),
    "one head blank at the edge": (with_line(1, "0,1,", table("{n},{a},{b}")), "line 1, column 3"),
    "extra cell": (with_line(30, "1,2,3"), "line 30 is too long"),
    "open quote": (with_line(30, '"1,2'), "line 30, column 1"),
    "second header": (with_line(30, "a,b"), "line 30, column 1: 'a'"),
    "first row NaN": (with_line(1, "nan,nan", table()), "line 1, column 1"),
    "first row NA": (with_line(2, "NA,NA"), "line 2, column 1"),
    "first row short": (with_line(2, "1.0"), "line 2 is cut off or lacks"),
    "first row missing": (with_line(2, ",1.0"), "line 2, column 1"),
    "first row garbled": (with_line(2, "1.0x,2.0"), "line 2, column 1"),
    "first row a word": (with_line(2, "about 1,2.0000"), "line 2.*preamble or a damaged row"),
    "last row short": (table() + "1.25", "line 81 is cut off"),
    "last row empty cell": (table() + "1.2500,", "line 81, column 2"),
    "last number cut": (table() + "1.2500,-0.3", "line 81 looks cut off"),
    "last exponent cut": (table("{a:e},{b:e}") + "1,1.250000e-0", "line 81 looks cut off"),
    "late fault": (table(values=np.tile(VALUES, (500, 1))) + "\n1,x\n", "line 40002, column 2"),
    "across, unequal": (across().rpartition(",")[0] + "\n", "80 values and line 2 79"),
    "across, last number cut": (across()[:-3], "line 2 looks cut off"),
    "across, NaN": (across().replace(f"{VALUES[70, 0]:.4f}", "nan"), "line 1, column 71"),
    "empty": (" \n", "is empty"),
    "header alone": ("a,b\n", "no rows of numbers"),
    "one column": (table("{a}"), "only one column"),
    "one column of decimal commas": (table("{a:.4f}").replace(".", ","), "only one column"),
    "time and one head": (table("{t},{a}"), "column 1 only rises.*its own file, give both$"),
    "three heads": ("x,y,z\n" + table("{a},{b},{a}"), "1 'x', 2 'y', 3 'z'.*--columns"),
    "numbers as header": ("0,1\n-3,12\n7,0\n", "--skip-rows 1 to skip it, or --skip-rows 0"),
    "shortest digits, cut": (table("{a},{b}", VALUES / 7 + 0.1**0.5) + "1.5,-0.37", "81 looks cut"),
    "thousands after a space": ("1 435;-3 522\n2 048;1 376\n-1 100;2 900\n", "thousands separator"),
    "thousands after a no-break space": ("55\t-2\xa0376\n7\t12\n", "line 1: .*thousands"),
    "thousands between commas": ("1 435,-3 522\n2 048,1 376\n", "line 1: .*thousands"),
    "last code cut": (table("{a:.0f},{b:.0f}", 100 * VALUES + 2048) + "2048,2", "81 looks cut"),
    "numbers in preamble": ("80,2\na,b\n" + table(), "line 2.*--skip-rows"),
    "thousands": ("1,234;-987\n-512;2,048\n731;16\n", "thousands separator"),
    "Octave": ("# Created by Octave 9\n# name: a\n1 2\n# name: b\n3 4\n", "-v7"),
    "a row of means": ("t,a,b\n" + table("{t},{a},{b}") + "Mean,0.1,0.2\n", "line 82.*'Mean'"),
    "a line too many above": ("Setting\n" * 10_000 + "a,b\n" + table(), "10,001 lines of preamble"),
    "a line just too long": (table() * 20 + " " * 2**20 + "1,2\n", "line 1601 has over"),
    "a header too long": ("a" * 2**20 + ",b\n" + table(), "line 1 has over"),
    "endless line": (table() * 20 + "1" * 2**21, "line 1601 has over"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named(saved, fault):
    text, message = FAULTS[fault]
    with pytest.raises(InputError, match=f"CAPTURE.CSV: .*{message}"):
        read_capture(saved(text))


@pytest.mark.parametrize("columns", ["4,2", (4, 2), "ch3, CH1", ("CH3", 2)])
def test_columns_by_number_or_name(saved, columns):
    text = "Time,CH1,CH2,CH3\ns,V,V,V\n" + table("{t},{b},nan,{a}")
    np.testing.assert_array_equal(read_capture(saved(text, columns=columns)), VALUES)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"columns": "left,rigth"}, "did you mean 'right'"),
        ({"columns": "0,1"}, "columns of numbers are 1 'left', 2 'right'"),
        ({"columns": "1,1"}, "two different columns"),
        ({"columns": "1"}, "two different columns"),
        ({"variable": "x"}, "--variable does not apply"),
        ({"skip_rows": -1}, "--skip-rows must be from 0"),
        ({"skip_rows": 500}, "no rows of numbers"),
    ],
)
def test_bad_choices(saved, choices, message):
    with pytest.raises(InputError, match=message):
        read_capture(saved("left,right\n" + table(), **choices))


def test_skip_rows_settles_where_the_numbers_begin(saved):
    text = "0,1\n" + table()
    np.testing.assert_array_equal(read_capture(saved(text, skip_rows=1)), VALUES)
    assert read_capture(saved(text, skip_rows=0))[0].tolist() == [0, 1]


@pytest.mark.parametrize("rows", ["-1,1\n1,-1\n", "0.0,1.0\n1.0,0.0\n"])
def test_a_pandas_header_that_cannot_be_bits_is_skipped(saved, rows):
    assert read_bits(saved("0,1\n" + rows)).tolist() == [[-1, 1], [1, -1]]


def test_a_leading_zero_is_ambiguous_only_in_both_files_of_a_pair(saved):
    a, b, c = (
        saved(f"{first}\n5\n-7\n", name=n).path for n, first in zip("abc", "003", strict=True)
    )
    assert read_capture((a, c)).tolist() == [[0, 3], [5, 5], [-7, -7]]
    with pytest.raises(InputError, match="pandas' column numbers or samples: give --skip-rows 1"):
        read_capture((a, b))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [table, across])
def test_a_last_number_that_may_be_cut_off_gives_a_warning(saved, write):
    codes = np.r_[np.round(VALUES * 25), [[3, 87], [5, 87]]]
    text = write(values=codes).replace(".0000", "").rstrip()
    np.testing.assert_array_equal(read_capture(saved(text)), codes)
    with pytest.warns(DesignWarning, match="may be cut off: the file ends in '8' with no line"):
        read_capture(saved(text[:-1]))


def test_a_line_that_could_be_a_damaged_row_is_not_dropped_silently(saved):
    with pytest.warns(DesignWarning, match="line 1, 'Rate,1e9', is taken as preamble"):
        np.testing.assert_array_equal(read_capture(saved("Rate,1e9\n" + table())), VALUES)


@pytest.mark.parametrize("text", ["0,1\n1,1\n0,0\n", "-1,+1\n1,1\n-1,-1\n", "0.0 1.0\n1 1\n0 0"])
def test_bits_as_signs_or_as_zeros_and_ones(saved, text):
    bits = read_bits(saved(text))
    assert bits.dtype == np.int8
    assert bits.tolist() == [[-1, 1], [1, 1], [-1, -1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,-1\n\n# note\n0,1\n1,1\n", "line 5: 0 is not a bit"),
        ("1,1\n0.5,1\n1,1\n", "line 2: 0.5 is not a bit"),
        ("1,0,1\n0,1,1\n1,1,0\n0,0,1\n", "--truth-columns 1,2"),
        ("a --raw,b,c\n1,0,1\n0,1,1\n1,1,0\n0,0,1\n", "1 'a --raw', .*--truth-columns 1,2"),
    ],
)
def test_bad_bits(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_bits(saved(text))


BITS = (VALUES > 0).astype(int)
STRINGS = ["".join(map(str, track)) for track in BITS.T]


@pytest.mark.parametrize(
    "spelt",
    [
        lambda bits: bits,
        lambda bits: f'# run 7\r\ntrack\r\n"{bits}"\r\n',
        lambda bits: "\n".join(textwrap.wrap(bits, 26)) + "\n",
        lambda bits: " ".join(textwrap.wrap(bits, 8)),
        lambda bits: " ".join(textwrap.wrap(bits, 10)),
        lambda bits: "".join(f"000{bit}\n" for bit in bits),
    ],
    ids=["bare", "titled", "wrapped", "grouped", "in tens", "padded, and so a table"],
)
def test_a_string_of_bits_a_track(saved, spelt):
    paths = [saved(spelt(bits), name=name).path for name, bits in zip("ab", STRINGS, strict=True)]
    np.testing.assert_array_equal(read_bits(paths), 2 * BITS - 1)


def test_strings_of_bits_take_a_radix_and_rows_to_skip(saved):
    source = saved("\n".join(["0110", *STRINGS]), radix="bin", skip_rows=1)
    np.testing.assert_array_equal(read_bits(source), 2 * BITS - 1)


@pytest.mark.parametrize("times", [1, 14_000])
def test_two_strings_of_bits_in_a_file(saved, times):
    bits = read_bits(saved("".join(bits * times + "\n" for bits in STRINGS)))
    np.testing.assert_array_equal(bits, np.tile(2 * BITS - 1, (times, 1)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{0}\n", "give --truth twice"),
        ("{0}\n{1}\n{0}\n", "not two lines"),
        ("{0}\n{1}1\n", "80 and 81 bits"),
        ("{0}\n{1}2\n", "line 2: '2' is not a bit"),
    ],
)
def test_bad_strings_of_bits(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_bits(saved(text.format(*STRINGS)))


def test_a_pipe_is_read_like_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=(table(),), daemon=True).start()
    np.testing.assert_array_equal(read_capture(pipe), VALUES)
