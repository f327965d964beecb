"""File signatures: that of HDF5, and those of unsupported formats, with how to convert each."""

import re
from pathlib import Path

from rsse.files.encoding import CONTROL

_EXPORT = "export it as CSV from the instrument or its software"
_AUDIO = "convert it to WAV, with sox or ffmpeg"
_UNPACK = "unpack it first"
_SAVE = "load it in Python, and save the samples with numpy.save"
_DUMP = "have the testbench print a line a sample, as $fdisplay does"

_TEXT = {
    r"(?i):?(WFM(P|PRE|O|OUTPRE):|BYT_NR? \d;)": ("a Tektronix waveform (.isf)", _EXPORT),
    r'\s*\{.*"core:datatype"': (
        "SigMF metadata",
        "the samples are in the .sigmf-data file, and core:datatype is their type",
    ),
    r"\s*\$(date|version|timescale|comment|scope|var)\b.*\$end": (
        "a value change dump (VCD)",
        _DUMP,
    ),
    r"\s*<\?xml ": ("XML", _EXPORT),
}
_BINARY = {
    rb"[ -~]{0,40}WAVEDESC": ("a LeCroy waveform (.trc)", _EXPORT),
    rb"(\x0f\x0f|\xf0\xf0)?:?(LL)?WFM ?#": ("a Tektronix waveform (.wfm)", _EXPORT),
    rb"AG(0[1-3]|10)": ("a Keysight waveform (.bin)", _EXPORT),
    rb"RG0[1-3]": ("a Rigol waveform (.bin)", _EXPORT),
    rb"<SALEAE>": ("a Saleae binary export", _EXPORT),
    rb"MDF {5}": ("an ASAM MDF measurement", _EXPORT),
    rb"TDS[mh]": ("a National Instruments TDMS file", "export it as CSV, or read it with npTDMS"),
    rb"(?=.{257}ustar).*\.sigmf-": (
        "a SigMF archive",
        "read it with the sigmf package, and save the samples with numpy.save",
    ),
    rb"\0{7}\x01\x49.{16}(\x69\x57\x14\x8b|\x40\x05\xbf\x0a)": ("an FST waveform dump", _DUMP),
    rb"GHDLwave": ("a GHW waveform dump", _DUMP),
    rb"fLaC": ("FLAC audio", _AUDIO),
    rb"OggS\0": ("Ogg audio", _AUDIO),
    rb"ID3[\2-\4]\0": ("MP3 audio", _AUDIO),
    rb"FORM....AIF[FC]": ("AIFF audio", _AUDIO),
    rb"\.snd\0": ("AU audio", _AUDIO),
    rb"caff\0": ("CAF audio", _AUDIO),
    rb"riff\x2e\x91": ("Wave64 audio", _AUDIO),
    rb"PAR1\x15": ("a Parquet table", _SAVE),
    rb"ARROW1": ("an Arrow table", _SAVE),
    rb"CDF[\1\2\5]\0": ("a NetCDF file", _SAVE),
    rb"SQLite format": ("an SQLite database", _SAVE),
    rb"\x80[\2-\5][\x95c\]}(]": ("a pickle, which is never loaded", _SAVE),
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": ("compressed", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar": ("an archive", _UNPACK),
    rb"\xd0\xcf\x11\xe0": ("a workbook", "save it as CSV"),
    rb"Octave-1-": ("in Octave's binary format", "save it with -v7"),
    rb"\x89PNG|\xff\xd8\xff...(JFIF|Exif)|%PDF-": ("a picture or a document", _EXPORT),
}


def foreign_format(start: bytes, text: str) -> tuple[str, str] | None:
    """Return what a file is, and what to do about it, from its first bytes and their text."""
    known = [found for mark, found in _TEXT.items() if re.match(mark, text, re.S)]
    if CONTROL.search(text):  # or else a title or a column's name could pass for a mark
        known += [found for mark, found in _BINARY.items() if re.match(mark, start, re.S)]
    return known[0] if known else None


def is_hdf5(path: Path) -> bool:
    """Tell whether a file is HDF5, whose signature follows a user block of 0 or 512·2^k bytes."""
    offset, size = 0, path.stat().st_size
    with path.open("rb") as stream:
        while offset < size:
            stream.seek(offset)
            if stream.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
            offset = max(2 * offset, 512)
    return False
