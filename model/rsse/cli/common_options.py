"""Options that several commands share."""

import functools
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from rsse.cli.signatures import Command, declared, parameter, parameters_of
from rsse.design import OPTIONS, Design, design_from_options, flag_of
from rsse.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Seed = Annotated[int, typer.Option(help="Seed of the data and the noise.")]
Programmable = Annotated[
    bool, typer.Option("--programmable", help="The build with its channel in AXI4-Lite registers.")
]
DesignOutput = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DESIGN", help="The TOML design file to write."),
]

# For each design option: its type, its flags and its help.
_DESIGN_OPTIONS: dict[str, tuple[type, str, str]] = {
    "design": (Path, "--design", "A TOML design file. The options below override it."),
    **{
        name: (about.kind, flag_of(name), about.help)
        for name, about in OPTIONS.items()
        if about.group != "record"
    },
}


def with_design(command: Command) -> Command:
    """Give `command` the design options, and pass it the result as its parameter `design`.

    A design option that the command declares itself, such as a `--trellis` that repeats, is
    left to the command. If it has such parameters, `design_file` is the design file's path, and
    `design_flags` holds the design options that were typed.
    """
    own = parameters_of(command)
    wanted = [name for name in ("design", "design_file", "design_flags") if own.pop(name, None)]
    added = {
        name: spec
        for name, spec in _DESIGN_OPTIONS.items()
        if spec[1].removeprefix("--").replace("-", "_") not in own
    }

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in added if (value := arguments.pop(name)) is not None}
        path = given.pop("design", None)
        if arguments.get("trellis"):  # it repeats, and the first stands for the design's
            given["trellis"] = arguments["trellis"][0]
        design = design_from(path, given) if "design" in wanted else None
        found = {"design": design, "design_file": path, "design_flags": given}
        command(**{name: found[name] for name in wanted}, **arguments)

    options = (
        parameter(name, kind | None, typer.Option(flag, help=text, show_default=False))
        for name, (kind, flag, text) in added.items()
    )
    return declared(run, [*own.values(), *options])


def design_from(path: Path | None, given: dict[str, Any]) -> Design:
    """Return the design of any design file, with the options that were `given`."""
    if path is None:
        return design_from_options(given)
    from rsse.files.designs import load_design

    return load_design(path, **given)


def parse_count(name: str, text: str) -> int:
    """Return a count typed as `1000000`, `1_000_000` or `1e6`."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number such as 20000 or 1e6, not {text!r}")
    return int(number)
