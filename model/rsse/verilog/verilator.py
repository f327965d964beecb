"""Turns Verilog and a C++ harness into a program or a library, with Verilator."""

import re
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from rsse.errors import ToolError
from rsse.machine.cache import cached_build
from rsse.machine.programs import (
    bare_environment,
    compile_to,
    compiler_command,
    compiler_identity,
    ending,
    run_program,
)
from rsse.verilog.installation import find_verilator

_LINK_FLAGS = {
    # As in Verilator's verilated.mk: the run-time refers to three symbols that may stay undefined.
    "darwin": ["-Wl,-U,__Z15vl_time_stamp64v,-U,__Z13sc_time_stampv,-U,_vlog_startup_routines"],
    # Python does not look on PATH for the compiler's own libraries.
    "win32": ["-static"],
}


class VerilogError(ToolError):
    """The tool works, and the fault is in the Verilog that it was given."""


def check_installed() -> None:
    """Refuse to go on without Verilator and a C++ compiler that works."""
    find_verilator()
    compiler_identity(compiler_command())


def blames_verilog(output: str) -> bool:
    """Tell whether Verilator, or a program that it made, names a faulty line of Verilog."""
    place = r"^(\[\d+\] )?%(Error|Warning|Fatal)[-\w]*: (?!Internal Error).*?\.s?vh?:\d+:"
    return bool(re.search(place, output, re.MULTILINE))


def run_verilator(arguments: Sequence[str], folder: Path | None = None) -> None:
    """Run Verilator itself. Any warning is an error."""
    found = find_verilator()
    environment = bare_environment()
    if Path(found.program).stem == "verilator_bin":  # the script around it would set this
        environment["VERILATOR_ROOT"] = str(found.root)
    done = run_program([found.program, *arguments], folder, environment)
    if done.returncode > 0 and blames_verilog(done.stdout):
        raise VerilogError(f"could not verilate the design:\n{done.stdout.strip()[:3000]}")
    if done.returncode:
        raise ToolError(f"Verilator failed: {ending(done)}")


def _tools() -> list[str]:
    """Return what tells these releases of Verilator and the compiler from any others."""
    return [find_verilator().identity, compiler_identity(compiler_command())]


def _runtime(part: str, command: Sequence[str]) -> str:
    """Return a run-time object of Verilator's. It takes longer than a design, so all share it."""
    full = [*command, "-O1", "-c", str(find_verilator().root / "include" / f"{part}.cpp")]

    def make(folder: Path) -> None:
        compile_to(full, folder, "part.o", "Verilator's run-time")

    return str(cached_build("verilator", [*full, *_tools()], make) / "part.o")


def _header(command: Sequence[str]) -> str:
    """Return a precompiled header of what every design includes. It halves a small build."""
    # Clang records where its input was, so that input must not be in the folder, which moves.
    source = find_verilator().root / "include" / "verilated.h"
    others = [f"-include{name}" for name in ("random", "verilated_vpi.h", "verilated_dpi.h")]
    full = [*command, *others, "-x", "c++-header", str(source)]

    def make(folder: Path) -> None:
        (folder / "common.h").touch()  # read only by a compiler that declines common.h.gch
        compile_to(full, folder, "common.h.gch", "Verilator's header")

    return str(cached_build("verilator", [*full, *_tools()], make) / "common.h")


@cache
def _if_it_links(option: str, *compiler: str) -> list[str]:
    """Return `option` if the compiler can link with it, or else nothing."""
    with tempfile.TemporaryDirectory(prefix="rsse-") as scratch:
        Path(scratch, "empty.cc").touch()
        probe = [*compiler, "-shared", "empty.cc", option, "-o", "empty.so"]
        return [] if run_program(probe, Path(scratch)).returncode else [option]


def _haste(command: Sequence[str]) -> list[str]:
    """Return options that save a second. Only an unoptimised build is short enough to gain."""
    return ["-include", _header(command), *_if_it_links("-fuse-ld=gold", *compiler_command())]


def build(
    sources: Mapping[str, str],
    top: str,
    main: Path,
    *,
    options: Sequence[str] = (),
    optimise: str = "-O0",
    link: Sequence[str] = (),
    assertions: str = "",
) -> Path:
    """Return the program or library made of `sources`, by name and text, and the C++ in `main`.

    The result is cached under everything that went into it, so it is never stale. Verilog that
    Verilator refuses raises `VerilogError`. `assertions` is C++ that is compiled after `main`.
    """
    include = find_verilator().root / "include"
    command = [*compiler_command(), "-std=c++17", "-fPIC", "-w", "-DVERILATOR=1"]
    command += [f"-I{include}", f"-I{include / 'vltstd'}"]
    if "--vpi" not in options:  # cocotb's library calls back into the program
        command.append("-fvisibility=hidden")
    parts, defines = ["verilated", "verilated_threads"], []
    for option, part, macros in (
        ("--vpi", "verilated_vpi", []),
        ("--trace-vcd", "verilated_vcd_c", ["-DVM_TRACE=1", "-DVM_TRACE_VCD=1"]),
        ("--coverage", "verilated_cov", ["-DVM_COVERAGE=1"]),
    ):
        if any(given.startswith(option) for given in options):
            parts.append(part)
            defines += macros
    verilate = ["--cc", "--Mdir", "cpp", "--prefix", "Vtop", "--top-module", top]
    verilate += [*options, *sources]
    link = [*link, *_LINK_FLAGS.get(sys.platform, [])]
    suffix = ".dll" if "-shared" in link else ".exe"
    product = "simulation" + suffix * (sys.platform == "win32")
    harness = main.read_text(encoding="utf-8") + assertions

    def make(folder: Path) -> None:
        for name, text in sources.items():
            (folder / name).write_text(text, encoding="utf-8")
        run_verilator(verilate, folder)
        generated = sorted((folder / "cpp").glob("*.cpp"))
        includes = "".join(f'#include "{path.name}"\n' for path in generated)
        (folder / "cpp" / "all.cc").write_text(includes + harness, encoding="utf-8")
        with ThreadPoolExecutor() as pool:  # every other build waits for these too
            runtime = list(pool.map(lambda part: _runtime(part, command), parts))
        inputs = ["cpp/all.cc", *runtime, *link]
        inputs += _if_it_links("-latomic", *compiler_command())  # code from Clang calls it
        full = [*command, *defines, optimise, "-pthread"]
        try:
            haste = _haste(full) if optimise == "-O0" else []
            compile_to([*full, *haste, *inputs], folder, product, "the verilated design")
        except ToolError:
            # Clang refuses the header once a file that went into it has been installed again.
            compile_to([*full, *inputs], folder, product, "the verilated design")
        shutil.rmtree(folder / "cpp")

    inputs = [*verilate, *sources.values(), harness, *command, optimise, *link, *_tools()]
    return cached_build("verilator", inputs, make) / product
