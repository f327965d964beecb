"""The options that name a capture and its written bits, and say how to read them."""

import functools
from inspect import Parameter
from pathlib import Path
from typing import Any

import typer

from rsse.cli.signatures import Command, declared, parameter, parameters_of
from rsse.errors import InputError
from rsse.files.source import Source, listed

# The fields of `Source`: each one's type, placeholder and help.
_CHOICES: dict[str, tuple[type, str, str]] = {
    "columns": (str, "A,B", "The two heads' columns, by name or counting from 1."),
    "variable": (str, "NAME", "The array in an .npz or .mat file, or two vectors as A,B."),
    "skip_rows": (int, "N", "Lines above a text table's first row of numbers."),
    "valid": (str, "FLAG", "The column that is 1 in the rows that are samples, or none."),
    "radix": (str, "hex|bin|oct|dec", "The file holds two's-complement words in this radix."),
    "word_bits": (int, "N", "The words' width. It also makes unsigned decimals signed."),
    "unsigned": (bool, "", "The words have no sign, as in offset binary."),
    "raw": (str, "TYPE", "Bare interleaved samples, such as int8, int16be or float32."),
}
_CAPTURE_HELP = "The capture, a sample a bit: .npy, .npz, .mat, WAV, text or bare samples."
# The files that go with a capture, row for row.
_COMPANIONS = {
    "truth": "The bits that were written, as ±1 or as 0 and 1. Twice for a file a track.",
    "priors": "A-priori LLRs, a row a sample, for --soft on float and bcjr. The output is then "
    "extrinsic. Twice for a file a track.",
}
_OPTION_HELP = "Judge on this capture's own noise. --design is its fit. Twice for a file a head."
_SECOND_HELP = "Head b's file, if the first holds head a alone."


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


FILE_FLAGS = tuple(map(_flag, _CHOICES))


def with_capture(command: Command) -> Command:
    """Give `command` the file options, and pass it a `Source` as its parameter `capture`.

    So too for any of `truth` and `priors` that it has. One with no default is required. A
    `capture` with a default is the option --capture, and no argument.
    """
    own = parameters_of(command)
    optional = own.pop("capture").default is None
    defaults = {name: own.pop(name).default for name in _COMPANIONS if name in own}

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        def choices(prefix: str) -> dict[str, Any]:
            return {n: v for n in _CHOICES if (v := arguments.pop(prefix + n)) is not None}

        if not optional:
            arguments["capture"] = [p for n in ("samples", "head_b") if (p := arguments.pop(n))]
        for name in ("capture", *defaults):
            paths, chosen = arguments[name], choices("" if name == "capture" else f"{name}_")
            if chosen and not paths:
                flags = (
                    _flag(next(iter(chosen))) + " and its like"
                    if name == "capture"
                    else f"the --{name}-… options"
                )
                raise InputError(f"{flags} describe --{name}, which was not given")
            arguments[name] = Source(paths if paths[1:] else paths[0], **chosen) if paths else None
        command(**arguments)

    if optional:
        flag = typer.Option(metavar="FILE", help=_OPTION_HELP)
        parameters = [parameter("capture", list[Path] | None, flag)]
    else:
        first = typer.Argument(metavar="CAPTURE", help=_CAPTURE_HELP)
        second = typer.Argument(metavar="HEAD_B", help=_SECOND_HELP)
        parameters = [
            parameter("samples", Path, first, Parameter.empty),
            parameter("head_b", Path | None, second),
        ]
    for name, default in defaults.items():
        flag = typer.Option(metavar="FILE", help=_COMPANIONS[name])
        parameters.append(parameter(name, list[Path] | None, flag, default))
    parameters += own.values()
    for file in ("", *defaults):
        for choice, (kind, metavar, text) in _CHOICES.items():
            name = f"{file}_{choice}" if file else choice
            text = f"{_flag(choice)} for --{file}." if file else text
            option = typer.Option(_flag(name), metavar=metavar or None, help=text)
            parameters.append(parameter(name, kind | None, option))
    return declared(run, parameters)


def paths_of(*sources: Source | None) -> list[Path]:
    """Return every file of those that were given."""
    return [Path(path) for source in sources if source for path in source.paths]


def capture_words(capture: Source, truth: Source) -> list[str]:
    """Return the command-line words that `with_capture` would turn into these two."""
    words = [str(path) for path in capture.paths]
    for path in truth.paths:
        words += ["--truth", str(path)]
    for prefix, source in (("", capture), ("truth_", truth)):
        for name in _CHOICES:
            if (value := getattr(source, name)) is True:
                words.append(_flag(prefix + name))
            elif value is not None and value is not False:
                words += [_flag(prefix + name), ",".join(listed(value))]
    return words
