"""`rsse events`."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from rsse.cli.common_options import Json, with_design
from rsse.cli.output import count, format_table, print_json
from rsse.cli.unused import warn_unused
from rsse.design import Design


@with_design
def command(
    design: Design,
    design_flags: dict[str, Any],
    max_distance: Annotated[
        float | None,
        typer.Option(
            metavar="D2",
            help="List every event up to this squared distance. "
            "Default: the larger of the two minimum distances.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the minimum distances, the dominant error events and the zero cycles."""
    from rsse.analysis.events import error_events

    unused = ["start", "capture", "equaliser", "soft", "noise", "format", "windows"]
    warn_unused(design_flags, unused, "error events")
    found = error_events(design, max_distance)
    if as_json:
        print_json({"trellis": list(design.trellis), **asdict(found)})
        return

    early = "none" if found.early_distance2 is None else f"{found.early_distance2:.6g}"
    pairs = (f"{value:.6g} at J={level}" for level, value in found.pair_distance2.items())
    print(design)
    print(f"ML minimum d²:            {found.ml_distance2:.6g}")
    print(f"early-merged minimum d²:  {early}")
    print(f"symbol-pair d²:           {', '.join(pairs)}")
    print(f"zero cycles:              {' '.join(f'({t})' for t in found.zero_cycles) or 'none'}")
    print(f"\n{count(len(found.events), 'pattern')} up to d² = {found.max_distance2:.6g}")
    if found.events:
        rows = [
            (f"{event.distance2:.6g}", "early" if event.early else "full", event.pattern)
            for event in found.events
        ]
        print(format_table(("d²", "merge", "pattern"), rows))
