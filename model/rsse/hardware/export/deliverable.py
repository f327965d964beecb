"""Writes an export's folder."""

from dataclasses import dataclass, replace
from pathlib import Path

import rsse
from rsse.design import Design
from rsse.engines.calibration import llr_scale
from rsse.errors import InputError
from rsse.files.atomic import write_text
from rsse.files.designs import save_design
from rsse.hardware.export.datasheet import c_header, datasheet
from rsse.hardware.export.templating import checked_name, filled, renamed
from rsse.hardware.export.testbench import testbench_files
from rsse.verilog import top
from rsse.verilog.sources import RTL

# The FuseSoC core is written first. This line of it shows that a folder is an export's to rewrite.
_MARK = b"description: Reduced-state detector for two heads over two tracks"
_ANY_EXPORTS = (
    *("rsse.core", "rsse.sdc", "files.f", "README.md", "design.toml", "rsse_registers.h"),
    *("rsse_tb.v", "vectors.hex", "zone_vectors.hex", "zone_writes.hex", f"rtl/{top.TOP}.v"),
    "rtl/rsse_core.v",  # of releases 0.1.0 and 0.2.0
)


@dataclass(frozen=True)
class Export:
    """What `export_core` wrote."""

    top: str  # the module to instantiate
    files: list[str]  # the synthesizable sources, in compile order, relative to the folder


def _earlier_files(folder: Path) -> set[str]:
    """Return every name that an export already in `folder` may have written."""
    sources = [f"rtl/{path.name}" for path in RTL.glob("*.v")]
    cores = [
        path for path in folder.glob("*.core") if path.is_file() and _MARK in path.read_bytes()
    ]
    return {renamed(file, core.stem) for core in cores for file in (*_ANY_EXPORTS, *sources)}


def export_core(
    design: Design, folder: str | Path, *, programmable: bool = False, name: str = "rsse"
) -> Export:
    """Write the design's core to `folder`, for use without Python. docs/core.md describes it.

    The folder has the Verilog, a file list, a FuseSoC core, timing constraints, a testbench with
    its vectors, and a datasheet. A `programmable` core holds its channel in AXI4-Lite registers.

    Every module's name begins with `name`, so cores of different names can share a chip. An
    earlier export in `folder` is replaced. Any other file that is in the way is an error.
    """
    folder, name = Path(folder), checked_name(name)
    build = top.Build(design, programmable).settled()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but an export needs a folder")
    if design.soft:
        build = replace(build, design=build.design.replace(llr_scale=llr_scale(build.design)))
    sources = {f"rtl/{file}": text for file, text in top.design_sources(build).items()}
    bench = testbench_files(build)
    vectors = [file for file in bench if file.endswith(".hex")]
    lists = {
        "version": rsse.__version__,
        "sources": "\n".join(f"      - {file}" for file in sources),
        "vectors": "\n".join(f"      - {v}: {{file_type: user, copyto: {v}}}" for v in vectors),
    }
    # Tools share no command for every input but the clock, so the constraints name them.
    inputs = [
        port.name + "[*]" * (port.bits > 1)
        for port in top.ports(build)
        if port.direction == "input" and port.name != "clk"
    ]
    plain = {
        "rsse.core": filled("rsse.core", lists),
        **sources,
        "files.f": "".join(f"{file}\n" for file in sources),
        "rsse.sdc": filled("rsse.sdc", {"inputs": " ".join(inputs)}),
        **bench,
        "README.md": datasheet(build),
        **({"rsse_registers.h": c_header(build.design)} if build.programmable else {}),
    }
    files = {renamed(file, name): renamed(text, name) for file, text in plain.items()}

    earlier, wanted = _earlier_files(folder), {*files, "design.toml"}
    for file in sorted(wanted - earlier):
        if (folder / file).exists():
            raise InputError(f"{folder / file} is not from an export: choose another folder")
    (folder / "rtl").mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        write_text(folder / file, text)
    save_design(build.design, folder / "design.toml")
    # By identity, since names that differ only in case may be one file.
    kept = [folder / file for file in wanted]
    for stale in (folder / file for file in earlier - wanted):
        if stale.exists() and not any(map(stale.samefile, kept)):
            stale.unlink()
    return Export(renamed(top.TOP, name), [renamed(file, name) for file in sources])
