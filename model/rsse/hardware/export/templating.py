"""Fills the export's templates, and gives its files the core's own name."""

import re
from collections.abc import Mapping
from pathlib import Path
from string import Template

from rsse.errors import InputError


def filled(template: str, values: Mapping[str, object]) -> str:
    path = Path(__file__).with_name("templates") / template
    return Template(path.read_text(encoding="utf-8")).substitute(values)


def checked_name(name: str) -> str:
    """Return `name` if Verilog, C, FuseSoC and a file system can all take it as it is."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        raise InputError(
            f"name {name!r} must be a letter, then up to 39 letters, digits or underscores"
        )
    return name


def renamed(text: str, name: str) -> str:
    """Return `text` with `name` in place of rsse in every module, file, function and macro."""
    return re.sub(
        r"\b(rsse(?=_|\.core\b|\.sdc\b|:\d)|RSSE(?=_))",
        lambda found: name if found[0] == "rsse" else name.upper(),
        text,
    )
