"""A format that is known but not read is named, and never taken for bare samples in silence."""

import bz2
import gzip
import io
import pickle
import tarfile
import zipfile

import numpy as np
import pytest

from rsse import DesignWarning, InputError, Source, read_capture

SAMPLES = np.random.default_rng(4).normal(0, 30, 2000).astype("i1").tobytes()


def tar(name):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo(name))
    return stream.getvalue()


STARTS = [
    ("LeCroy", b"#9000004346WAVEDESC\0"),
    ("LeCroy", b"WAVEDESC\0\0"),
    ("TDMS", b"TDSm\x0e\0\0\0"),
    ("Tektronix.*wfm", b"\x0f\x0f:WFM#003"),
    ("Tektronix.*isf", b":WFMPRE:BYT_NR 1;BIT_NR 8;:CURVE #42000"),
    ("Tektronix.*isf", b":WFMP:NR_P 2000;:WFMP:BYT_N 1;:CURV #42000"),
    ("Tektronix.*isf", b":WFMPre:BYT_Nr 1;:CURVe #42000"),
    ("Tektronix.*isf", b"BYT_NR 1;BIT_NR 8;:CURVE #42000"),
    ("Keysight", b"AG10\xe8\x07\0\0\2\0\0\0"),
    ("SigMF archive", tar("run/run.sigmf-meta")),
    ("an archive", tar("run.csv")),
    ("FLAC", b"fLaC\0\0\0\x22"),
    ("compressed", gzip.compress(SAMPLES)),
    ("compressed", bz2.compress(SAMPLES, 1)),
    *(("pickle", pickle.dumps(np.zeros(3), protocol)) for protocol in (2, 5)),
]


@pytest.mark.parametrize(("name", "start"), STARTS)
def test_a_binary_format_is_named(tmp_path, name, start):
    (path := tmp_path / "a").write_bytes(start + SAMPLES[len(start) % 2 :])
    with pytest.raises(InputError, match=f"is .*{name}.*: ") as refusal:
        read_capture(path)
    assert "--raw" not in str(refusal.value)
    with pytest.warns(DesignWarning) as told:
        read_capture(Source(path, raw="int8", columns="1,2"))
    assert "--raw reads its header" in str(told[0].message)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("VCD", "$timescale 1ns $end\n$var wire 8 ! a $end\n" + "#10\nb101 !\n" * 40),
        ("VCD", "\ufeff$var wire 8 ! a $end\n" + "#10\nb101 !\n" * 40),
        ("XML", '<?xml version="1.0"?>\n<a>\n1,2\n3,4\n</a>'),
        ("SigMF metadata", '{"global": {"core:datatype": "ri16_le",\n"core:sample_rate": 1}}'),
    ],
)
def test_a_text_format_is_named(saved, name, text):
    with pytest.raises(InputError, match=name):
        read_capture(saved(text))


@pytest.mark.parametrize(("raw", "choice"), [("i8", "int8 or int64"), ("U8", "uint8 or uint64")])
def test_a_type_that_could_be_bits_or_bytes_is_refused(tmp_path, raw, choice):
    (tmp_path / "a").write_bytes(SAMPLES)
    with pytest.raises(InputError, match=choice):
        read_capture(Source(tmp_path / "a", raw=raw))


@pytest.mark.parametrize(("name", "member"), [("SigMF", "a.sigmf-data"), ("ZIP", "waveform.csv")])
def test_a_zip_is_named_with_its_members(tmp_path, name, member):
    with zipfile.ZipFile(tmp_path / "a", "w") as archive:
        archive.writestr(member, SAMPLES)
    with pytest.raises(InputError, match=f"is a {name} archive of '{member}'"):
        read_capture(tmp_path / "a")


@pytest.mark.parametrize("top", ["RG01,RG02", "AG10,AG11", "# from WAVEDESC", "TDSm export"])
def test_a_table_that_begins_like_a_binary_format_is_read(saved, top):
    assert read_capture(saved(f"{top}\n1,-2\n-3,4\n")).tolist() == [[1, -2], [-3, 4]]


def test_a_known_header_is_not_blamed_on_the_byte_order(tmp_path):
    words = np.frombuffer(SAMPLES, "i1").astype("<i2").tobytes()
    (tmp_path / "a").write_bytes(b"#9000004346WAVEDESC" + words + b"\n")
    with pytest.warns(DesignWarning, match="LeCroy"):
        read_capture(Source(tmp_path / "a", raw="int16"))
