"""Compiles a kernel for this machine, once, and loads it.

A kernel is an ordinary C++ file. Its parameters, such as a number of taps, come from Python with
the macro SPECIALISED. Without that macro the file gives an example of them, and compiles alone.
"""

import ctypes
import os
import re
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache, wraps
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rsse.errors import ToolError
from rsse.kernel.boundary import Boundary, Library, assertions, type_of
from rsse.machine.cache import cached_build
from rsse.machine.programs import compile_to, compiler_command, compiler_identity

_HERE = Path(__file__).parent

# No contraction into fused multiply-adds, and no fast maths from CXX: every machine must round
# alike, so that one seed gives the same counts everywhere.
_FLAGS = (
    "-std=c++17 -shared -fPIC -fno-fast-math -ffp-contract=off -fno-math-errno "
    "-fno-trapping-math -Wno-psabi"
)
_NATIVE = ("-march=native -mprefer-vector-width=512", "-mcpu=native", "-march=native")


@cache
def _target(compiler: tuple[str, ...], wanted: str | None) -> list[str]:
    """Return the compiler with the `wanted` flags, or with those for the widest vectors."""
    # GCC on Windows does not align the stack for vectors of more than 16 bytes.
    for flags in _NATIVE if wanted is None and sys.platform != "win32" else ():
        with suppress(ToolError):
            compiler_identity([*compiler, *flags.split()])
            return [*compiler, *flags.split()]
    try:
        return [*compiler, *shlex.split(wanted or "")]
    except ValueError as error:
        raise ToolError(f"cannot read RSSE_KERNEL_FLAGS={wanted}: {error}") from None


def _sources(file: str) -> dict[str, str]:
    """Return the text of a file, and of all that it includes from this folder, by name."""
    texts, wanted = {}, [file]
    for name in wanted:
        if name not in texts:
            texts[name] = (_HERE / name).read_text(encoding="utf-8")
            wanted += re.findall(r'^\s*#\s*include\s*"(.+?)"', texts[name], re.MULTILINE)
    return texts


@cache
def _load(name: str, main: str, compiler: tuple[str, ...], wanted: str | None) -> ctypes.CDLL:
    target = _target(compiler, wanted)
    # Python on Windows does not look on PATH for the compiler's own libraries.
    linking = ["-static"] * (sys.platform == "win32")
    level = [] if "-Og" in shlex.split(wanted or "") else ["-O3"]
    command = [*target, *level, *_FLAGS.split(), *linking, "kernel.cpp"]
    files = {"kernel.cpp": main, **_sources(f"{name}.cpp")}

    def build(folder: Path) -> None:
        # The compiler sees only these copies, so no file that it reads can escape the cache's key.
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8")
        compile_to(command, folder, "kernel.so", f"the {name} kernel")

    folder = cached_build("kernel", [*command, compiler_identity(target), *files.values()], build)
    try:
        return ctypes.CDLL(str(folder / "kernel.so"))
    except OSError as error:
        raise ToolError(
            f"cannot load the {name} kernel: {error}; CXX must build for this Python, "
            "and RSSE_CACHE must be a folder from which programs may run"
        ) from None


def load(name: str, boundary: Boundary, *parameters: str) -> Library:
    """Return the functions of `name`.cpp, compiled behind `parameters`, which are lines of C++.

    `RSSE_KERNEL_FLAGS` replaces the flags that choose the instruction set. With `-Og` among them,
    the kernel compiles sooner and runs slower, with the same results.
    """
    lines = ["#include <stdint.h>", "#define SPECIALISED", *parameters, f'#include "{name}.cpp"']
    main, wanted = "\n".join([*lines, assertions(boundary)]), os.environ.get("RSSE_KERNEL_FLAGS")
    return Library(_load(name, main, tuple(compiler_command()), wanted), boundary)


def keeps_kernels[**Given, Result](
    function: Callable[Given, Result],
) -> Callable[Given, Result]:
    """Cache a function whose result holds a kernel, for as long as `load` would give that kernel.

    Finding a kernel takes longer than a short frame.
    """

    @lru_cache(maxsize=256)
    def kept(_tools: object, *given: Any, **named: Any) -> Result:
        return function(*given, **named)

    @wraps(function)
    def call(*given: Given.args, **named: Given.kwargs) -> Result:
        tools = tuple(map(os.environ.get, ("CXX", "PATH", "RSSE_KERNEL_FLAGS")))
        return kept(tools, *given, **named)  # type: ignore[arg-type]

    return call


def constants(**values: int) -> str:
    """Return parameters that are whole numbers or truth values."""
    return "\n".join(f"constexpr int {name} = {int(value)};" for name, value in values.items())


def typedefs(**kinds: object) -> str:
    """Return parameters that are types, from NumPy's."""
    return "\n".join(f"typedef {type_of(kind).name} {name};" for name, kind in kinds.items())


def table(name: str, values: ArrayLike) -> str:
    """Return a parameter that is an array of small whole numbers."""
    array = np.asarray(values)
    shape = "".join(f"[{size}]" for size in array.shape)
    text = str(array.tolist()).replace("[", "{").replace("]", "}")
    return f"static constexpr int16_t {name}{shape} = {text};"
