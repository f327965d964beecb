"""WAV files. A channel is a column, and integer PCM gives signed codes.

Recorders leave the size of the `data` chunk wrong in several ways, and libraries then drop frames
silently. So the chunks are parsed here, and checked against the file's size.
"""

import re
import struct
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rsse.files.arrays import Array, array_table
from rsse.files.source import Part, Table, fault, warn

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_METADATA_CHUNK = re.compile(rb"LIST|id3 |ID3 |cue |smpl|iXML|bext|JUNK")
_TAIL_BYTES = 1 << 20  # searched for metadata, if the size of the data chunk is unknown
_MAX_CHUNKS = 10_000


class _Header(NamedTuple):
    byte_order: str
    format_chunk: bytes
    data_offset: int
    data_size: int  # as stated


def _read_header(source: Part, stream: BinaryIO) -> _Header:
    byte_order = ">" if stream.read(12).startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MAX_CHUNKS):
        if len(chunk_header := stream.read(8)) < 8:
            break
        name, size = struct.unpack(f"{byte_order}4sI", chunk_header)
        offset = stream.tell()
        if name == b"data":
            if b"ds64" in chunks:  # RF64
                size = int.from_bytes(chunks[b"ds64"][8:16], "little")
            return _Header(byte_order, chunks.get(b"fmt ", b""), offset, size)
        chunks[name] = stream.read(min(size, 40))
        stream.seek(offset + size + size % 2)
    raise fault(source, "is damaged or cut off: it is a WAV file with no data chunk")


def _parse_format(source: Part, header: _Header) -> tuple[int, int, int, np.dtype]:
    """Return the channel count, the sample rate, a sample's bytes and the type that holds it."""
    fields = header.format_chunk.ljust(26, b"\0")
    tag, channels, rate, byte_rate, frame_size, bits, subformat = struct.unpack_from(
        f"{header.byte_order}HHIIHH8xH", fields
    )
    tag = subformat if tag == _EXTENSIBLE else tag
    if header.format_chunk and tag not in (_PCM, _FLOAT):
        problem = "is a WAV file that is not plain PCM or floating point: convert it to one"
        raise fault(source, problem)
    sample_size, remainder = divmod(frame_size, channels or 1)
    supported = sample_size in ((4, 8) if tag == _FLOAT else (1, 2, 3, 4, 8))
    consistent = 0 < bits <= 8 * sample_size and (tag == _FLOAT or byte_rate == rate * frame_size)
    if remainder or not (channels and supported and consistent):
        stated = f"{channels} channels of {bits} bits, in frames of {frame_size} bytes"
        raise fault(source, f"is damaged: its fmt chunk states {stated}, {byte_rate:,} a second")
    kind = "f" if tag == _FLOAT else "u" if sample_size == 1 else "i"
    dtype = np.dtype(f"{header.byte_order}{kind}{4 if sample_size == 3 else sample_size}")
    return channels, rate, sample_size, dtype


def _is_metadata(stream: BinaryIO, offset: int, file_size: int, byte_order: str) -> bool:
    """Tell whether the file holds only chunks without samples, or an ID3 tag, from `offset` on."""
    for _ in range(_MAX_CHUNKS):
        stream.seek(offset)
        # A chunk of odd size should be followed by a pad byte, which some writers omit.
        chunk_header = stream.read(9).removeprefix(b"\0")
        offset = stream.tell() - len(chunk_header)
        is_id3v1 = chunk_header.startswith(b"TAG") and file_size - offset == 128
        if not chunk_header or is_id3v1 or re.match(rb"ID3[\2-\4]\0", chunk_header):
            return True
        if len(chunk_header) < 8 or not re.match(rb"(?!RIFF|data)[ -~]{4}", chunk_header):
            return False
        offset += 8 + struct.unpack_from(f"{byte_order}I", chunk_header, 4)[0]
        if offset > file_size:
            return bool(_METADATA_CHUNK.match(chunk_header))
    return False


def _find_data_end(stream: BinaryIO, header: _Header, file_size: int, frame_size: int) -> int:
    """Return the offset of the metadata that ends the file, or else that of its end."""
    stream.seek(tail_offset := max(file_size - _TAIL_BYTES, header.data_offset))
    tail = stream.read()
    for match in _METADATA_CHUNK.finditer(tail):
        size = tail[match.end() : match.end() + 4].ljust(4, b"\xff")
        fits = match.end() + 4 + struct.unpack(f"{header.byte_order}I", size)[0] <= len(tail)
        if fits and _is_metadata(stream, tail_offset + match.start(), file_size, header.byte_order):
            tail = tail[: match.start()]
            break
    end = tail_offset + len(tail)
    unpadded_size = end - 1 - header.data_offset
    return end - (tail.endswith(b"\0") and unpadded_size % 2 and unpadded_size % frame_size == 0)


def _count_frames(
    source: Part, stream: BinaryIO, header: _Header, file_size: int, frame_size: int
) -> int:
    stated_size, stated_end = header.data_size, header.data_offset + header.data_size
    # A writer that cannot seek, as on a pipe, states about 2 or 4 GiB.
    is_placeholder = 0x7FFF_0000 <= stated_size <= 2**31 or 0xFFFF_0000 <= stated_size < 2**32
    sizes = f"its data chunk states {stated_size:,} bytes, and there are"
    if stated_end > file_size and not is_placeholder:
        raise fault(source, f"is cut off: {sizes} {file_size - header.data_offset:,}")
    data_size = stated_size
    if stated_end > file_size or not _is_metadata(stream, stated_end, file_size, header.byte_order):
        stream.seek(stated_end + stated_size % 2)
        if stream.read(4) in (b"RIFF", b"data"):
            raise fault(source, "has a second data chunk: save each recording in its own file")
        data_size = _find_data_end(stream, header, file_size, frame_size) - header.data_offset
    if data_size % frame_size:
        frames = f"no whole number of {frame_size}-byte frames"
        raise fault(source, f"is damaged or cut off: its {data_size:,} bytes of data are {frames}")
    if data_size != stated_size and not is_placeholder and stated_size:
        warn(source, f"was not closed by its recorder: {sizes} {data_size:,}. All are read")
    return data_size // frame_size


def read_wav(source: Part, path: Path, stack: ExitStack) -> Table:
    with path.open("rb") as stream:
        header = _read_header(source, stream)
        channels, rate, sample_size, dtype = _parse_format(source, header)
        file_size = path.stat().st_size
        frame_count = _count_frames(source, stream, header, file_size, channels * sample_size)
    if not frame_count:
        raise fault(source, "holds no samples")
    array = Array(
        lambda: path.open("rb"),
        (frame_count, channels),
        dtype,
        start=header.data_offset,
        zero=128 if dtype == np.uint8 and not source.unsigned else 0,
        is_24_bit=sample_size == 3,
    )
    table = array_table(source, [array], stack, down=True)
    return table._replace(timing=(("the sample rate", rate),))
