"""What the commands that count errors share: their options, and the live table."""

import functools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from rsse.cli.common_options import Seed
from rsse.cli.signatures import Command, declared, parameters_of
from rsse.errors import InputError
from rsse.files.atomic import check_outputs

Trellises = Annotated[
    list[str] | None,
    typer.Option(
        "--trellis",
        metavar="J1,J2,…",
        help="A trellis such as 4,2,2, or ml (default). Repeat to compare.",
    ),
]
Engines = Annotated[
    list[str] | None,
    typer.Option(
        "--engine",
        metavar="NAME",
        help="float, fixed or bcjr. Repeat to compare. Default: float; fixed given a word length.",
    ),
]
Jobs = Annotated[int | None, typer.Option(help="Local workers. Default: one a core.")]
TargetBer = Annotated[
    float | None, typer.Option("--ber", help="The BER at which losses are measured. Default: 1e-4.")
]
Rate = Annotated[
    float | None,
    typer.Option(
        help="In place of --ber: measure losses where soft output's information reaches this code "
        "rate, such as 0.9."
    ),
]

_LOG_SECONDS = 10


@dataclass(frozen=True)
class Study:
    """The options that every study takes."""

    medium: Annotated[
        str | None,
        typer.Option(
            "--medium",
            metavar="t50=…",
            help="Simulate raw read-back, as in t50=1.2,iti=0.2,jitter=0.1,skew=0. Unless the "
            "design has an equaliser, one is designed for each SNR, with a target of --taps taps "
            "(4).",
        ),
    ] = None
    equaliser_taps: Annotated[
        int | None,
        typer.Option(
            "--equaliser",
            "--equalizer",
            metavar="N",
            help="Taps of the equaliser that is designed for --medium. Default: 11.",
        ),
    ] = None
    adaptive: Annotated[
        bool,
        typer.Option(
            "--adaptive",
            help="With --medium: design timing recovery and adaptation too, and run their loops.",
        ),
    ] = False
    seed: Seed = 0
    jobs: Jobs = None
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write CSV, JSON and a plot here. A later run resumes or extends it.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return them as the studies' functions name them."""
        named = dict(vars(self))
        named["equaliser"] = named.pop("equaliser_taps")
        return named


def with_study(command: Command) -> Command:
    """Give `command` the options of a `Study`, and pass it one as its parameter `study`."""
    own, shared = parameters_of(command), parameters_of(Study)
    del own["study"]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        study = Study(**{name: arguments.pop(name) for name in shared})
        command(study=study, **arguments)

    return declared(run, [*own.values(), *shared.values()])


def time_left(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"about {seconds / size:.0f} {unit} left"
    return f"about {seconds:.0f} s left"


def slips(result: Any) -> str:
    """Return how often an adaptive design's clock slipped, for a summary."""
    return f"{result.slips:,} in {result.symbols:.1e} symbols"


def check_output(output: Path | None, study: Study, inputs: list[Path | None]) -> None:
    """Refuse, before a long study, a design file that could not be written."""
    check_outputs([output], inputs)
    if output and not output.parent.is_dir() and output.parent != study.out:
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")


@contextmanager
def resumable(out: Path | None, so_far: Callable[[], str] = str) -> Iterator[None]:
    """On Ctrl-C, print the results `so_far` and how to go on."""
    from rsse.studies.counter import how_to_resume

    try:
        yield
    except KeyboardInterrupt:
        print(f"{so_far()}\nInterrupted. {how_to_resume(out)}".lstrip(), file=sys.stderr)
        raise


@contextmanager
def live_table(out: Path | None) -> Iterator[Callable[[str, str], None]]:
    """Yield `show(table, status)`: live on a terminal, and otherwise a status line now and then."""
    latest, logged = "", time.monotonic()
    live = None
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        live = Live(console=Console(stderr=True), transient=True, redirect_stdout=False)
        live.start()

    def show(table: str, status: str) -> None:
        nonlocal latest, logged
        latest = table
        if live:
            lines = table.splitlines()
            fitting = lines[2:][-max(live.console.height - 5, 1) :]
            live.update(Text("\n".join([*lines[:2], *fitting, status]), no_wrap=True))
        elif time.monotonic() > logged + _LOG_SECONDS:
            logged = time.monotonic()
            print(status, file=sys.stderr)

    with resumable(out, lambda: latest):
        try:
            yield show
        finally:
            if live:
                live.stop()
