"""`--strict`: a warning about the capture as an exit status."""

from collections.abc import Sequence
from typing import Annotated

import typer

Strict = Annotated[
    bool,
    typer.Option(
        "--strict",
        help="Exit with 1 after a warning about the capture. The output is still written.",
    ),
]


def exit_if_doubted(strict: bool, doubts: Sequence[str]) -> None:
    if strict and doubts:
        raise typer.Exit(1)
