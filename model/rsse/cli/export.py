"""`rsse export`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from rsse.cli.common_options import Json, Programmable, with_design
from rsse.cli.output import print_json
from rsse.cli.unused import warn_unused
from rsse.design import Design


@with_design
def command(
    design: Design,
    design_flags: dict[str, Any],
    design_file: Path | None,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    programmable: Programmable = False,
    name: Annotated[
        str, typer.Option(help="Begins every module's name, so that two cores can share a chip.")
    ] = "rsse",
    as_json: Json = False,
) -> None:
    """Write a Verilog core with its testbench and datasheet, for use without Python."""
    from rsse.files.atomic import check_outputs
    from rsse.hardware.export.deliverable import export_core

    check_outputs([folder / "design.toml"], [design_file])
    if not design.equaliser:  # design.toml keeps them, for `rsse detect`
        warn_unused(design_flags, ["capture"], "a core without an equaliser")
    result = export_core(design, folder, programmable=programmable, name=name)
    if as_json:
        print_json(asdict(result))
    else:
        print(f"wrote {result.top} for {design}: start with {folder / 'README.md'}")
