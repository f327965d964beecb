"""Says when a typed option would change nothing. Scripts may pass such options, so none fails."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from typer.core import TyperCommand

from rsse.design import OPTIONS, flag_of
from rsse.errors import DesignWarning


def flag_given(name: str, value: object) -> str:
    """Return the flag that gave a design option this value."""
    return flag_of(name).split("/")[-1 if value is False else 0]


def warn_unused(design_flags: Mapping[str, Any], unused: Iterable[str], what: str) -> None:
    """Warn of each typed design option that is among `unused`, by its name or by its group."""
    unused = set(unused)
    for name, value in design_flags.items():
        if {name, OPTIONS[name].group} & unused:
            message = f"{flag_given(name, value)} has no effect on {what}"
            warnings.warn(message, DesignWarning, stacklevel=1)


class RepeatCheckingCommand(TyperCommand):
    """Warns when an option that takes one value is given several."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, order = self.make_parser(ctx).parse_args(args=list(args))
        for option, times in Counter(order).items():
            is_switch = getattr(option, "is_flag", False) and not option.secondary_opts
            if times > 1 and not option.multiple and not is_switch:
                flag = "/".join([option.opts[0], *option.secondary_opts])
                message = f"{flag} is given {times} times, and only the last counts"
                warnings.warn(message, DesignWarning, stacklevel=1)
        return super().parse_args(ctx, args)
