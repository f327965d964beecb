"""What a fit is asked for: its options, checked against each other and against a build."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from rsse import limits
from rsse.design import Design, checked_oversampling
from rsse.errors import InputError, split_list, whole_number
from rsse.trellis import parse_trellis


class Request(NamedTuple):
    """The fit chooses what is None."""

    equaliser: int  # taps, or 0 for none
    taps: int | None  # of the target
    trellis: str | list[int]
    adaptive: bool
    oversampling: float | None  # a hint
    delay: int | None = None  # of the equaliser


def _is_ml(trellis: str | list[int]) -> bool:
    return isinstance(trellis, str) and trellis.strip().lower() == "ml"


def _implied_taps(trellis: str | list[int], taps: int | None) -> int | None:
    """Return the target's length, where `taps` or a listed trellis fixes it."""
    if _is_ml(trellis):
        return taps
    entries = len(split_list(trellis) if isinstance(trellis, str) else trellis)
    return parse_trellis(trellis, taps - 1 if taps else entries).memory + 1


def _within(build: Design, given: Request) -> Request:
    """Return the request for a channel that `build` can hold."""
    if not isinstance(build, Design):
        raise InputError(f"build must be a Design, not {build!r}")
    own: dict[str, Any] = {
        "equaliser": len(build.equaliser or ()),
        "taps": len(build.target),
        "trellis": list(build.trellis),
        "adaptive": bool(build.oversampling),
    }
    asked: dict[str, Any] = given._asdict()
    if _is_ml(given.trellis):
        asked["trellis"] = None
    else:
        asked["trellis"] = list(parse_trellis(given.trellis, build.trellis.memory))
    for name, value in own.items():
        if asked[name] and asked[name] != value:
            raise InputError(f"--{name} is fixed in the build, which is {build}: leave it out")
    hint = given.oversampling or build.oversampling
    return Request(**own, oversampling=hint, delay=build.equaliser_delay)


def requested(
    taps: int | None,
    equaliser: int | None,
    trellis: str | Iterable[int],
    adaptive: bool,
    oversampling: float | None,
    build: Design | None,
) -> Request:
    """Check the arguments of `fit_channel`."""
    if taps is not None:
        taps = whole_number("taps", taps, *limits.TAPS)
    if equaliser is not None:
        equaliser = whole_number("equaliser", equaliser, *limits.EQUALISER_TAPS)
    if oversampling is not None:
        oversampling = checked_oversampling("oversampling", oversampling)
    if not isinstance(trellis, Iterable):
        raise InputError(f"trellis {trellis!r} is not 'ml' or a list such as [4, 2, 2]")
    trellis = trellis if isinstance(trellis, str) else list(trellis)
    request = Request(equaliser or 0, taps, trellis, adaptive, oversampling)
    if build is not None:
        request = _within(build, request)
    if request.adaptive and not request.equaliser:
        raise InputError("--adaptive adapts an equaliser: add one, as in --equaliser 11")
    if request.oversampling and not request.adaptive:
        raise InputError("--oversampling is a hint to the adaptive fit: add --adaptive")
    if request.equaliser:
        request = request._replace(taps=_implied_taps(request.trellis, request.taps))
    return request
