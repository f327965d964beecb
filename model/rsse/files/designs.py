"""Design files: TOML with one key for each design option."""

import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from rsse import limits
from rsse.design import OPTIONS, Design, design_from_options, design_options
from rsse.errors import InputError, suggestion
from rsse.files.atomic import write_text
from rsse.files.encoding import decode
from rsse.files.source import FilePath, shown

# Raise it in a release that adds a key or changes a default.
VERSION = 4


def _parse(data: bytes) -> dict[str, Any]:
    if len(data) > limits.DESIGN_BYTES:
        raise InputError(f"a design file has at most {limits.DESIGN_BYTES:,} bytes")
    text = decode(data)
    if len(text) > 1000 and max(line.count(".") for line in text.split("\n")) > 1000:
        raise InputError("is not a TOML design file")  # dotted keys take quadratic time
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f": {shown(text.split(chr(10))[int(place[1]) - 1])}" if place else ""
        raise InputError(f"is not a TOML design file: {error}{line}") from None
    except ValueError, RecursionError:  # thousands of digits, or of brackets
        raise InputError("is not a TOML design file") from None


def _split_version(document: dict[str, Any]) -> tuple[int, dict[str, Any]]:
    version = document.pop("version", VERSION)
    if type(version) is not int:
        raise InputError(f"version must be an integer without quotes, not {version!r}")
    if not 1 <= version <= VERSION:
        raise InputError(
            f"version {version!r} is not known; this release reads versions 1 to {VERSION}"
        )
    if not document:
        raise InputError("sets no design option")
    for key, value in document.items():
        if isinstance(value, dict):
            raise InputError(f"{shown(key)} is a table; every key belongs at the top level")
        if key not in OPTIONS:
            hint = suggestion(key[:100], [*OPTIONS, "version"])
            raise InputError(f"unknown key {shown(key)}: {hint}")
    return version, document


def _read_file(path: FilePath) -> tuple[int, dict[str, Any]]:
    with Path(path).open("rb") as stream:
        data = stream.read(limits.DESIGN_BYTES + 1)
    try:
        return _split_version(_parse(data))
    except ValueError as error:  # also from an integer too long to print in a message
        raise InputError(f"{path}: {error}") from None


def read_options(path: FilePath) -> dict[str, Any]:
    """Return the options that a design file names, with their values not yet checked."""
    return _read_file(path)[1]


def _keep_version_3_overlap(design: Design) -> Design:
    """Version 4 has a longer default overlap, which would move a stored design's blocks."""
    from rsse.fixed.sizing.window_formats import COUNTABLE_SEAM_ERRORS, choose_overlap

    if design.overlap or not design.symbols_per_clock:
        return design
    return design.replace(overlap=choose_overlap(design, COUNTABLE_SEAM_ERRORS, []))


def load_design(path: FilePath, **overrides: Any) -> Design:
    """Read a design file. Keyword options override the file's."""
    version, options = _read_file(path)
    try:
        design = design_from_options(options, overrides)
        if version <= 3 and "symbols_per_clock" in options and "overlap" not in overrides:
            design = _keep_version_3_overlap(design)
        return design
    except ValueError as error:
        given = f" with the given {', '.join(overrides)}" if overrides else ""
        raise InputError(f"{path}{given}: {error}") from None


def save_design(design: Design, path: FilePath) -> None:
    """Write a design file that `load_design` reads back equal."""
    options = design_options(design)
    if design.trellis.is_ml:
        options["trellis"] = "ml"  # which still holds if the target is overridden
    tables = [name for name, value in options.items() if np.ndim(value) == 3]
    text = tomli_w.dumps({"version": VERSION} | {n: options[n] for n in options if n not in tables})
    for name in tables:  # a line a tap, where the library would give each number its own
        text += f"{name} = [\n" + "".join(f"    {tap},\n" for tap in options[name]) + "]\n"
    write_text(path, text)
