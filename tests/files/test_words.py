"""Words in a radix, spelt by Python's own formatting."""

import numpy as np
import pytest

from rsse import DesignWarning, InputError, read_bits, read_capture

pytestmark = pytest.mark.filterwarnings("error")

CODES = np.random.default_rng(6).normal(0, 35, (120, 2)).round().clip(-128, 127).astype(int)
CODES[0] = -1, -2  # words with letters alone, which could be taken for a header
ILA = "Sample in Buffer,Sample in Window,TRIGGER,a[7:0],b[7:0]\n"


def table(row="{a:02x} {b:02x}", bits=8, codes=CODES):
    return "".join(
        row.format(a=a % 2**bits, b=b % 2**bits, signed=b, n=n, at=2 * n, one=int(n == 9)) + "\n"
        for n, (a, b) in enumerate(codes.tolist())
    )


def ila(radixes, row, bits=8):
    radix = f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radixes}\n" if radixes else ""
    return ILA + radix + table("{n},{n},{one}," + row, bits)


STATED = {
    "binary": ila("BINARY,BINARY", "{a:08b},{b:08b}"),
    "octal": ila("OCTAL,OCTAL", "{a:03o},{b:03o}"),
    "a radix a column": ila("HEX,SIGNED", "{a:02x},{signed}"),
    "unpadded": ila("HEX,BINARY", "{a:x},{b:b}"),
    "ten bits": ila("HEX,HEX", "{a:03x},{b:03x}", 10).replace("7:0", "9:0"),
    "semicolons": ila("HEX,HEX", "{a:02X},{b:02X}").replace(",", ";"),
    **{
        f"{name} in the lines that define the buses": f"Groups:\na[7..0] =, a[7], a[6],  {name}\n"
        f"b[7..0] =, b[7], b[6],  {name}\n\nData:\ntime unit: ns, a[7..0], b[7..0], \n999, X, X, \n"
        + table(f"1{{n:03}}, {{a:{form}}}, {{b:{form}}}, ")
        for name, form in [("octal", "03o"), ("hexadecimal", "02X"), ("binary", "08b")]
    },
    "for buses without a range, in another case": "Groups:\n"
    + "".join(f"ADC_{head} =, {'bit, ' * 8} octal\n" for head in "AB")
    + "Data:\nadc_a, adc_b\n"
    + table("{a:03o}, {b:03o}"),
    "in the names": "a (hex),b (dec)\n" + table("{a:02x},{signed}"),
    "beside flags, a counter and text": "n,a[7:0],locked,count[3:0],b[7:0],state\n"
    "UNSIGNED,HEX,HEX,HEX,HEX,ASCII\n"
    + "".join(
        f"{n},{a % 256:02x},1,{n % 16:x},{b % 256:02x},RUN\n" for n, (a, b) in enumerate(CODES)
    ),
}


@pytest.mark.parametrize("form", STATED)
def test_a_stated_radix_needs_no_option(saved, form):
    np.testing.assert_array_equal(read_capture(saved(STATED[form])), CODES)


UNSTATED = {
    "hex": table(),
    "hex under a header that is hex": "a,b\n" + table("{a:02X},{b:02X}"),
    "hex with an index": "n,a,b\n" + table("{n},{a:02X},{b:02X}"),
    "hex with a time": "time,a,b\n" + table("{n}.0e-9,{a:02X},{b:02X}"),
    "hex with prefixes": table("0x{a:02X},0x{b:02X}"),
    "hex with suffixes": table("{a:02X}h\t{b:02X}h"),
    "hex literals": table("8'h{a:x} 8'h{b:x}"),
    "hex with its sign extended": table("{a:08x} {b:08x}", 32),
    "hex of 64 bits": table("{a:016x} {b:016x}", 64),
    "hex with comments": "/* 12 34\n56 78 */ @0\n" + table("{a:02x} /* 1 */ {b:02x}// 2"),
    "hex with addresses": table("@{at:x} {a:02x} {b:02x}"),
    "hex with address lines": table("@{at:08X}\n{a:02x} {b:02x}"),
    "hex between unknowns": "xx xx\nUU UU\n" + table() + "zz zz\n",
    "hex from an analyser": ila("", "{a:02x},{b:02x}"),
    "bin": table("{a:08b} {b:08b}"),
    "bin with commas": table("{a:08b},{b:08b}"),
    "bin with prefixes": table("0b{a:08b},0b{b:08b}"),
    "bin with underscores": table("{a:09_b} {b:09_b}"),
}


@pytest.mark.parametrize("form", UNSTATED)
def test_an_unstated_radix_is_asked_for(saved, form):
    with pytest.raises(InputError, match=f"give --radix {form[:3]}"):
        read_capture(saved(UNSTATED[form]))
    np.testing.assert_array_equal(read_capture(saved(UNSTATED[form], radix=form[:3])), CODES)


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        (table("{a} {b}"), {"word_bits": 8}),
        (table("{a} {signed}"), {"word_bits": 8}),
        (table("{a:03x} {b:03x}", 10), {"radix": "hex", "word_bits": 10}),
        (table("{a:04x} {b:04x}", 16), {"radix": "hex", "word_bits": 10}),
        (table("{a:x} {b:x}", 12), {"radix": "hex", "word_bits": 12}),
        ("a[15:0],b[15:0]\n" + table("{a:04x},{b:04x}", 12), {"radix": "hex", "word_bits": 12}),
    ],
)
def test_word_bits(saved, text, choices):
    np.testing.assert_array_equal(read_capture(saved(text, **choices)), CODES)


def test_many_pieces(saved):
    codes = np.tile(CODES, (500, 1))
    np.testing.assert_array_equal(read_capture(saved(table(codes=codes), radix="hex")), codes)


def test_a_misjudged_sign_is_seen_after_a_quiet_start(saved):
    with pytest.warns(DesignWarning, match="--word-bits 8"):
        read_capture(saved("0 0\n" * 8000 + table("{a} {b}")))


def test_offset_binary(saved):
    text = table(codes=CODES + 128)
    with pytest.warns(DesignWarning, match="offset binary.*--unsigned"):
        read_capture(saved(text, radix="hex"))
    unsigned = read_capture(saved(text, radix="hex", unsigned=True))
    np.testing.assert_array_equal(unsigned, CODES + 128)


SMALL = np.random.default_rng(7).integers(0, 8, (120, 2)) * 0x11  # no letters in hex


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (table(codes=SMALL), "a.mem"),
        ("@0\n" + table(codes=SMALL), "a.txt"),
        ("// in hex\n" + table(codes=SMALL), "a.txt"),
        ("a[7:0] b[7:0]\n" + table(codes=SMALL), "a.txt"),
        (table(codes=np.column_stack([SMALL[:, 0], CODES[:, 1]])), "a.txt"),
        (table("1E{a:x} 2E{b:x}", codes=SMALL // 0x11), "a.txt"),
    ],
)
def test_hex_that_could_pass_for_decimal(saved, text, name):
    with pytest.raises(InputError, match="give --radix hex"):
        read_capture(saved(text, name=name))


def test_hex_of_few_levels_without_a_letter_needs_its_radix(saved):
    codes = np.random.default_rng(0).choice([0, 0x10, 0x20, 0x30], (40, 2))
    text = "".join(f"{a:02x} {b:02x}\n" for a, b in codes)
    with pytest.raises(InputError, match="may be hex or decimal: give --radix dec or --radix hex"):
        read_capture(saved(text))
    np.testing.assert_array_equal(read_capture(saved(text, radix="hex")), codes)
    with pytest.warns(DesignWarning, match="4 levels may be hex"):
        read_capture(saved(text.replace("00", "40")))


@pytest.mark.parametrize(
    ("text", "choices", "warning", "expected"),
    [
        (table("{a:04} {b:04}", codes=CODES + 128), {}, "zero-padded", CODES + 128),
        (table("{a:x} {b:x}"), {"radix": "hex"}, "taken as 8 bits", CODES),
        (table("{signed},{a:02x},{signed}.0"), {}, "column 2 holds words", CODES[:, [1, 1]]),
        (table("{a} {b}"), {}, "--word-bits 8", CODES % 256),
    ],
)
def test_a_doubt_is_told(saved, text, choices, warning, expected):
    with pytest.warns(DesignWarning, match=warning):
        values = read_capture(saved(text, **choices))
    np.testing.assert_array_equal(values, expected)


HEX = {"radix": "hex"}
FAULTS = {
    "unknown digits": (table() + "1x 05\n" + table(), HEX, "line 121, column 1.*unknown digits"),
    "unknown row": (table() + "xx xx\n" + table() * 500, HEX, "line 121, column 1"),
    "a first row damaged": ("bg db\n" + table(), HEX, "line 1"),
    "a header that could be words": ("d0 d1\n" + table(), HEX, "a header or words"),
    "a gap": (table() + "@100\n" + table(), HEX, "line 121 jumps to address @100"),
    "an open comment": (table() + "/*\n" + table(), HEX, "line 121 opens"),
    "a last word cut": (table()[:-2], HEX, "line 120 looks cut off"),
    "a longer word": (table() * 100 + "123 05\n", HEX, "line 12001: 291 .*--word-bits"),
    "narrower than the digits": (table("{a:03x} {b:03x}", 10), HEX, "give --word-bits 10"),
    "too few bits": (table(), HEX | {"word_bits": 6}, "not a word of 6 bits"),
    "more bits than stated": (STATED["binary"], {"word_bits": 9}, "states words of 8 bits"),
    "another radix stated": (STATED["binary"], HEX, "states the radix bin"),
    "another radix": (table(), {"radix": "bin"}, "not a word in the radix bin"),
    "decimals": (table("{signed}.5 {signed}"), HEX, "not a word in the radix hex"),
    "no such radix": (table(), {"radix": "hx"}, "did you mean 'hex'"),
    "volts": ("0.5,1\n1,1\n", {"word_bits": 8}, "0.5 is not a word of 8 bits"),
    "a sign": ("-5,1\n1,1\n", {"unsigned": True}, "-5 is not a whole number without a sign"),
    "long lines": (table().replace("\n", " ", 100), HEX, "one symbol a line|too long"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named(saved, fault):
    text, choices, message = FAULTS[fault]
    with pytest.raises(InputError, match=message):
        read_capture(saved(text, **choices))


def test_bits_from_an_analyser(saved):
    bits = (CODES < 0).astype(int)
    text = "Sample in Buffer,TRIGGER,x[0:0],y\nRadix - UNSIGNED,UNSIGNED,HEX,BINARY\n"
    source = saved(text + table("{n},{one},{a},{b}", codes=bits))
    np.testing.assert_array_equal(read_bits(source), 2 * bits - 1)
