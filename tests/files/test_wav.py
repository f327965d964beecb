"""WAV files, against the codes that went into them."""

import struct
import tracemalloc
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from rsse import DesignWarning, InputError, Source, read_capture
from rsse.files.captures import open_capture

pytestmark = pytest.mark.filterwarnings("error")

UNIT = np.random.default_rng(2).normal(0, 0.3, (501, 3)).clip(-1, 0.99)
CODES = np.floor(UNIT * 2**15)


def save(path, codes, bits=16, rate=48_000):
    """Write PCM with the standard library, byte by byte."""
    stored = codes.astype(int) + (128 if bits == 8 else 0)
    with wave.open(str(path), "wb") as file:
        file.setparams((codes.size // len(codes), bits // 8, rate, 0, "NONE", ""))
        file.writeframes(stored.astype("<i8").reshape(-1, 1).view("u1")[:, : bits // 8].tobytes())
    return path


def set_sizes(data, riff_size=None, data_size=None):
    """Return a file that `save` wrote, with other sizes in its header."""
    patched = bytearray(data)
    for offset, size in ((4, riff_size), (40, data_size)):
        if size is not None:
            struct.pack_into("<I", patched, offset, size)
    return patched


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_pcm_gives_signed_codes_of_its_width(tmp_path, bits):
    codes = np.floor(UNIT[:, :2] * 2 ** (bits - 1))
    np.testing.assert_array_equal(read_capture(save(tmp_path / "both", codes, bits)), codes)
    pair = [save(tmp_path / name, head, bits) for name, head in zip("ab", codes.T, strict=True)]
    np.testing.assert_array_equal(read_capture(pair), codes)


def test_unsigned_keeps_the_stored_bytes(tmp_path):
    path = save(tmp_path / "a", CODES[:, :2] // 256, 8)
    np.testing.assert_array_equal(
        read_capture(Source(path, unsigned=True)) - 128, CODES[:, :2] // 256
    )


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_floats_are_read_as_they_stand(tmp_path, dtype):
    wavfile.write(tmp_path / "a", 8000, values := UNIT[:, :2].astype(dtype))
    np.testing.assert_array_equal(read_capture(tmp_path / "a"), values)


@pytest.mark.parametrize("frames", [2, 501])
def test_a_channel_is_a_column(tmp_path, frames):
    path = save(tmp_path / "a", CODES[:frames])
    np.testing.assert_array_equal(read_capture(Source(path, "3,1")), CODES[:frames, ::-2])


def test_other_chunks_are_passed_over(tmp_path):
    data = save(path := tmp_path / "a", CODES[:, :2]).read_bytes()
    body = data[8:36] + b"bext\2\0\0\0hi" + data[36:] + b"iXML\4\0\0\0<a/>"
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    np.testing.assert_array_equal(read_capture(path), CODES[:, :2])


@pytest.mark.parametrize("bits", [16, 24])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[:-600], "cut off"),
        (lambda data: data[:-6], "cut off"),
        (lambda data: data[:30], "cut off"),
        (lambda data: data + data, "second data chunk"),
        (lambda data: set_sizes(data[:-600], riff_size=len(data) - 608), "cut off"),
        (lambda data: set_sizes(data[:-1], data_size=0x7FFF_F000), "cut off"),
        (lambda data: data[:20] + b"\7" + data[21:], "not plain PCM"),
        (lambda data: data[:22] + b"\0" + data[23:], "damaged"),
    ],
)
def test_damage_is_named(tmp_path, bits, change, message):
    path = save(tmp_path / "a", CODES[:, :2], bits)
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        read_capture(path)


@pytest.mark.parametrize("bits", [8, 16, 24])
@pytest.mark.parametrize("trailer", [b"", b"LIST\5\0\0\0INFO!\0"])
@pytest.mark.parametrize("is_riff_size_right", [False, True])
def test_an_understated_size_loses_no_frame(tmp_path, bits, trailer, is_riff_size_right):
    codes = np.floor(UNIT[:, :2] * 2 ** (bits - 1))
    data = save(path := tmp_path / "a", codes, bits).read_bytes() + trailer
    data_size = 250 * bits // 4
    riff_size = len(data) - 8 if is_riff_size_right else 36 + data_size
    path.write_bytes(set_sizes(data, riff_size, data_size))
    with pytest.warns(DesignWarning, match=f"states {data_size:,} bytes.*All are read"):
        np.testing.assert_array_equal(read_capture(path), codes)


@pytest.mark.parametrize("bits", [8, 16, 24])
@pytest.mark.parametrize(
    ("riff_size", "data_size"),
    [(0x7FFF_F024, 0x7FFF_F000), (2**32 - 1, 2**32 - 1), (2**31 + 36, 2**31), (36, 0)],
    ids=["sox", "ffmpeg", "arecord", "unset"],
)
def test_a_file_written_to_a_pipe_is_read_to_its_end(tmp_path, bits, riff_size, data_size):
    codes, paths = np.floor(UNIT[:, :2] * 2 ** (bits - 1)), [tmp_path / "a", tmp_path / "b"]
    for path, head in zip(paths, codes.T, strict=True):
        data = save(path, head, bits).read_bytes()[: 44 + len(head) * bits // 8]
        path.write_bytes(set_sizes(data + bytes(len(data) % 2), riff_size, data_size))
    np.testing.assert_array_equal(read_capture(paths), codes)


@pytest.mark.parametrize("tag", [b"TAG" + bytes(125), b"ID3\3\0" + bytes(40), b"LIST\x50\0\0\0IN"])
def test_a_trailing_tag_is_not_read_as_samples(tmp_path, tag):
    path = save(tmp_path / "a", CODES[:, :2])
    path.write_bytes(path.read_bytes() + tag)
    np.testing.assert_array_equal(read_capture(path), CODES[:, :2])


def test_big_endian_24_bit_samples(tmp_path):
    codes = np.floor(UNIT[:, :2] * 2**23)
    data = codes.astype(">i4").reshape(-1, 1).view("u1")[:, 1:].tobytes()
    fields = (36 + len(data), b"WAVEfmt ", 16, 1, 2, 8000, 48_000, 6, 24, b"data", len(data))
    (tmp_path / "a").write_bytes(b"RIFX" + struct.pack(">I8sIHHIIHH4sI", *fields) + data)
    np.testing.assert_array_equal(read_capture(tmp_path / "a"), codes)


def test_rf64_with_an_extensible_format(tmp_path):
    data = CODES[:, :2].astype("<i2").tobytes()
    ds64 = struct.pack("<4sIQQQI", b"ds64", 28, 96 + len(data), len(data), len(CODES), 0)
    fmt = struct.pack("<4sIHHIIHHHHI", b"fmt ", 40, 0xFFFE, 2, 8000, 32_000, 4, 16, 22, 16, 3)
    pcm_guid = bytes.fromhex("0100000000001000800000aa00389b71")
    unset = b"\xff" * 4
    header = b"RF64" + unset + b"WAVE" + ds64 + fmt + pcm_guid + b"data" + unset
    (tmp_path / "a").write_bytes(header + data)
    np.testing.assert_array_equal(read_capture(tmp_path / "a"), CODES[:, :2])


def test_mono_files_must_be_two_and_share_a_rate(tmp_path):
    a, b = save(tmp_path / "a", CODES[:, 0]), save(tmp_path / "b", CODES[:, 1], rate=44_100)
    with pytest.raises(InputError, match="give both"):
        read_capture(a)
    with pytest.raises(InputError, match="48000 in one and 44100"):
        read_capture((a, b))


def test_raw_warns_of_the_header(tmp_path):
    with pytest.warns(DesignWarning, match="is a WAV file, and --raw reads its header"):
        read_capture(Source(save(tmp_path / "a", CODES[:, :2]), raw="int16"))


@pytest.mark.parametrize(("bits", "repeats"), [(16, 6000), (24, 12_000)])
def test_a_long_file_is_streamed(tmp_path, bits, repeats):
    data = save(tmp_path / "a", CODES[:, :2], bits).read_bytes()
    samples = data[44:] * repeats
    (tmp_path / "a").write_bytes(set_sizes(data[:44], 36 + len(samples), len(samples)) + samples)
    tracemalloc.start()
    with open_capture(Source(tmp_path / "a")) as table:
        assert sum(len(piece.values) for piece in table.pieces) == repeats * len(CODES)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < (tmp_path / "a").stat().st_size / 2
