"""How a design option is declared. The command line, design files and checks all read this."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Protocol

from rsse.errors import InputError, real_number, split_list, whole_number

# Takes the option's name, its value, and the design with every earlier option already checked.
Check = Callable[[str, Any, Any], Any]
PerHead = str | float | Iterable[float]


class Parsed[Held, Given](Protocol):
    """Tells a type checker that a field holds one type, and may be given as another."""

    def __get__(self, instance: object, owner: type | None = None) -> Held: ...
    def __set__(self, instance: object, value: Given) -> None: ...


# The parts of a receiver that a format can belong to, in the order of the signal.
PARTS = FRONT_END, SAMPLES, TRELLIS = "front end", "samples", "trellis"


@dataclass(frozen=True)
class Sweep:
    """How `rsse wordlength` varies a format around its default."""

    label: str  # of its axis
    kind: Literal["bits", "range", "length", "shift", "transfers"] = "bits"
    most: int = 0  # a generous value stays within this. At 0 the format follows from the others.
    fewer: int = 4  # bits: how far below the default the sweep starts
    searched: bool = True  # or else it costs no area, or follows from the others


@dataclass(frozen=True)
class Option:
    # channel, trellis, start, capture, equaliser, soft, noise, record, windows or format
    group: str
    kind: type  # on the command line
    help: str
    check: Check
    _: KW_ONLY
    needs: str = ""  # the option without which this one has no meaning
    flag: str = ""  # where that is not the option's own name
    verilog: bool = False  # a parameter of its name in capitals takes its value as it stands
    loadable: bool = False  # a programmable build's registers can change it
    part: str = TRELLIS  # of a format
    sweep: Sweep | None = None


def option(default: Any, *about: Any, kw_only: bool = True, **more: Any) -> Any:
    """Return a dataclass field that carries `Option(*about, **more)`."""
    metadata = {"option": Option(*about, **more)}
    return dataclasses.field(default=default, kw_only=kw_only, metadata=metadata)


def whole(low: int, high: int) -> Check:
    return lambda name, value, _: whole_number(name, value, low, high)


def real(low: float, high: float, unit: Callable[[Any], float] = lambda _: 1.0) -> Check:
    """Return a check for a number from `low` to `high` times the design's `unit`."""
    return lambda name, value, design: real_number(
        name, value, low * unit(design), high * unit(design)
    )


def true_or_false(name: str, value: object, _: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def per_head(name: str, value: PerHead, _: object = None) -> tuple[float, float]:
    if isinstance(value, str):
        try:
            value = [float(item) for item in split_list(value)]
        except ValueError:
            raise InputError(f"{name} {value!r} is not a number, or two such as 0.2,0.21") from None
    values = list(value) if isinstance(value, Iterable) else [value]
    if len(values) not in (1, 2):
        raise InputError(f"{name} takes one value, or one a head, not {len(values)}")
    return real_number(name, values[0]), real_number(name, values[-1])
