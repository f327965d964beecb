"""The environment in which cocotb runs. It is made afresh: the caller's cannot change a verdict."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib import util
from pathlib import Path

from rsse.errors import ToolError
from rsse.machine.extras import describe_missing_extra
from rsse.machine.programs import bare_environment, ending, run_program
from rsse.verilog.sources import COCOTB_TESTS


def check_cocotb() -> None:
    """Refuse to go on without cocotb, which is left out where it has no wheel."""
    for module in ("cocotb", "cocotb_tools", "cocotbext", "find_libpython"):
        if util.find_spec(module) is None:
            raise ToolError(describe_missing_extra(module, "sim"))


def _homes(*packages: str) -> Iterator[str]:
    for spec in map(util.find_spec, packages):
        if spec and spec.origin:
            yield str(Path(spec.origin).parents[1])


def _python_environment(*first: Path) -> dict[str, str]:
    """Give another Python the packages of this one, with no folder able to hide a module."""
    standard = [sysconfig.get_path("stdlib"), sysconfig.get_config_var("DESTSHARED")]
    # rsse's own folder may be a checkout's, and so goes before any that holds an installed rsse.
    path = [*map(str, first), *standard, *_homes("rsse", "numpy", "cocotb"), *sys.path]
    return bare_environment() | {
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(map(os.path.abspath, filter(None, path)))),
        "PYTHONNOUSERSITE": "1",
        "PYTHONSAFEPATH": "1",
        "PYTHONHASHSEED": "0",
        "PYTHONUTF8": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }


@cache
def _entry_point() -> str:
    """Ask in another process, since importing cocotb here would read the caller's variables."""
    command = [sys.executable, "-S", "-m", "cocotb_tools.config", "--pygpi-entry-point"]
    done = run_program(command, environment=_python_environment())
    if done.returncode:
        raise ToolError(f"cocotb does not start: {ending(done)}")
    return done.stdout.splitlines()[-1]


def cocotb_environment(folder: Path) -> dict[str, str]:
    """Return the whole environment of a simulator that runs in the scratch `folder`."""
    from find_libpython import find_libpython

    library = os.environ.get("LIBPYTHON_LOC") or find_libpython()
    if library is None:
        raise ToolError(
            "cocotb needs Python's shared library: install it, as with `apt install python3-dev`"
        )
    # Python runs the first such file on its path, so this hides the user's. A bench is too short to
    # gain by frequent collections.
    (folder / "sitecustomize.py").write_text("import gc\ngc.set_threshold(10**5)\n", "utf-8")
    return _python_environment(folder, COCOTB_TESTS) | {
        "GPI_USERS": f"{library};{_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "COCOTB_LOG_LEVEL": "WARNING",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
    }
