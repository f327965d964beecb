"""The errors and warnings that reach a user, and the checks on numbers that raise them."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from numbers import Integral, Real


class InputError(ValueError):
    """A bad option, design or file. The message names the cause."""


class ToolError(RuntimeError):
    """An outside tool is missing or failed. The message says what to install or where to look."""


class DesignWarning(UserWarning):
    """The work goes ahead, but its result may be worse than expected."""


_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


def doubt(message: str, stacklevel: int = 1) -> None:
    """Warn about a capture, or a file that goes with it, and not about a design or an option."""
    for heard in _listeners.get():
        if message not in heard:
            heard.append(message)
    warnings.warn(message, DesignWarning, stacklevel=stacklevel + 1)


@contextmanager
def doubts() -> Iterator[list[str]]:
    """Yield a list that gathers each `doubt` of this thread, however warnings are filtered."""
    heard: list[str] = []
    token = _listeners.set((*_listeners.get(), heard))
    try:
        yield heard
    finally:
        _listeners.reset(token)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` if it is an integer from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {value}")
    return int(value)


def real_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` if it is a finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}")
    if not low <= number <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {number:g}")
    return number


def split_list(text: str) -> list[str]:
    """Split `4,2,2`, `[4, 2, 2]` or `4 2 2`. An empty item stays, for the caller to refuse."""
    inner = text.strip().replace("−", "-")
    if inner[:1] + inner[-1:] in ("[]", "()"):
        inner = inner[1:-1]
    return [item.strip() for item in inner.split(",")] if "," in inner else inner.split()


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the end of a message about a misspelt `word`: the nearest choice, or all of them."""
    names = list(choices)
    close = get_close_matches(word.lower(), names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
