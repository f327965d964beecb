"""`rsse paper`."""

from pathlib import Path
from typing import Annotated

import typer

from rsse.cli.common_options import Json, Seed
from rsse.cli.console import tell
from rsse.cli.output import count, format_table, print_json
from rsse.cli.study_options import Jobs, resumable


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Write the results here. The same command resumes.")
    ],
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="TARGET", help="Keep to this named target. Repeat for more."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Simulate far less: losses to ±0.1 dB.")
    ] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Regenerate the paper's tables and figures, beside its published values."""
    from rsse.paper.comparison import HEADINGS
    from rsse.paper.report import reproduce_paper

    with resumable(out):
        report = reproduce_paper(out, only=only, quick=quick, seed=seed, jobs=jobs, progress=tell)
    if as_json:
        print_json(report.as_dict())
        return
    for table in report.tables:
        print(f"{table.title}\n{format_table(HEADINGS, [row.cells() for row in table.rows])}\n")
    flagged = sum(row.differs for table in report.tables for row in table.rows)
    print(f"{count(flagged, 'row')} flagged. Tables and figures: {out / 'report.md'}")
