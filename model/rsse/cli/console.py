"""Standard output and error that may be closed, full, or unable to show a character."""

import codecs
import io
import locale
import os
import sys
import unicodedata
from contextlib import suppress

_SIGNS = {"−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "²": "^2", "√": "sqrt"}
_SIGNS |= {"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "‖": "||", "½": "1/2", "…": "..."}


def _spelt(character: str) -> bytes:
    """Return a stand-in for a character that the locale lacks.

    >>> b" ".join(map(_spelt, "νΣ²≠é磁"))
    b'nu sigma ^2 != e \\\\u78c1'
    """
    if "\udc80" <= character <= "\udcff":  # a byte of a file's name that was not text
        return character.encode("ascii", "surrogateescape")
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower().encode()
    if name.startswith("LATIN"):  # without its accent
        character = unicodedata.normalize("NFD", character)[0]
    return _SIGNS.get(character, character).encode("ascii", "backslashreplace")


def _spell_out(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    return b"".join(map(_spelt, error.object[error.start : error.end])), error.end


def _get_locale_encoding() -> str | None:
    """Return the encoding that the terminal shows, or None if Python's choice stands.

    Python 3.15 writes UTF-8 in every locale. An ASCII locale usually means that none was set.
    """
    is_chosen = os.environ.get("PYTHONIOENCODING") or os.environ.get("PYTHONUTF8")
    encoding = codecs.lookup(locale.getencoding()).name
    return None if is_chosen or os.name != "posix" or encoding == "ascii" else encoding


def prepare_streams() -> None:
    """Let both streams take any text, in any locale, even if they were closed at the start."""
    codecs.register_error("rsse.spell", _spell_out)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(encoding=_get_locale_encoding(), errors="rsse.spell")


def tell(message: str) -> None:
    """Print to standard error. If that cannot be written, the exit status must still be right."""
    with suppress(OSError):
        print(message, file=sys.stderr)


def note(text: str) -> None:
    """Tell the user something about a result that is no cause for a warning."""
    tell(f"note: {text}")


def flush_output() -> None:
    """Write what is left, or drop it: Python would fail on it again, and exit with 120."""
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
