"""Finds and runs outside programs: the C++ compiler, and the tools that give a verdict."""

import math
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Event

from rsse.errors import ToolError

# What a program needs to start on this machine. None of these is an option of a tool.
_INHERITED = (
    *("HOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH"),
    *("SYSTEMROOT", "WINDIR", "COMSPEC", "PATHEXT", "USERPROFILE"),
    *("PYTHONHOME", "PYTHONDONTWRITEBYTECODE", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"),
)


def search_path() -> str:
    """Return PATH as it reads from here, for a program that runs in another folder."""
    return os.pathsep.join(str(Path(folder).absolute()) for folder in os.get_exec_path())


def bare_environment() -> dict[str, str]:
    """Return an environment in which no variable of the caller's can steer a tool."""
    kept = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    return kept | {"PATH": search_path()}


def run_program(
    command: Sequence[str],
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
    timeout_seconds: float = math.inf,
    abandon: Event | None = None,
    spawns: bool = False,
) -> subprocess.CompletedProcess[str]:
    """Run a program, by default in the caller's environment. `stdout` has all that it printed.

    It is killed once `abandon` is set, or after `timeout_seconds`, which raises `TimeoutExpired`.
    With `spawns`, so are the programs that it started.
    """
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PATH": search_path()} if environment is None else environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=spawns,
        )
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from None
    deadline = time.monotonic() + timeout_seconds
    with process:
        try:
            while time.monotonic() < deadline:
                if abandon and abandon.is_set():
                    raise ToolError(f"{command[0]} was abandoned")
                with suppress(subprocess.TimeoutExpired):
                    output, _ = process.communicate(timeout=0.2)
                    return subprocess.CompletedProcess(command, process.returncode, output)
            raise subprocess.TimeoutExpired(command, timeout_seconds)
        finally:
            if spawns and sys.platform != "win32" and process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()


def ending(done: subprocess.CompletedProcess[str]) -> str:
    """Return how a program ended, and the two ends of what it printed."""
    code, text = done.returncode, done.stdout.strip()
    how = f"exited with {code}" if code >= 0 else f"was stopped ({signal.strsignal(-code)})"
    shown = text if len(text) <= 3000 else f"{text[:1500]}\n[...]\n{text[-1500:]}"
    return f"{Path(done.args[0]).name} {how}\n{shown}".strip()


def _anchored(word: str) -> str:
    """Make a relative path absolute: builds run in the cache, where it would lead nowhere."""
    path = Path(word)
    return str(path.absolute()) if word != path.name and path.exists() else word


def compiler_command() -> list[str]:
    """Return the C++ compiler: `CXX`, which may have a wrapper and flags, or a usual one."""
    given = os.environ.get("CXX", "").strip()
    names = [given] if given else ["g++", "clang++", "c++"]
    for name in names:
        try:
            words = [name] if shutil.which(name) else shlex.split(name, posix=os.name != "nt")
        except ValueError as error:
            raise ToolError(f"cannot read CXX={name}: {error}") from None
        if found := shutil.which(words[0]):
            return [str(Path(found).absolute()), *map(_anchored, words[1:])]
    raise ToolError(
        f"no C++ compiler found (tried {', '.join(names)}): "
        "install one, as with `apt install g++`, or set CXX"
    )


@cache
def _macros(*command: str) -> str:
    done = run_program([*command, "-dM", "-E", "-x", "c++", "-"])
    macros = sorted(line for line in done.stdout.splitlines() if line.startswith("#define"))
    if done.returncode or not macros:
        raise ToolError(f"{shlex.join(command)} cannot compile C++: {ending(done)}")
    return "\n".join(macros)


def compiler_identity(command: Sequence[str]) -> str:
    """Return a compiler's predefined macros, which tell its release and its target apart."""
    return _macros(*command)


def compile_to(command: Sequence[str], folder: Path, product: str, what: str) -> None:
    """Run a compiler in `folder`, where it must leave the file `product`."""
    done = run_program([*command, "-o", product], folder)
    if done.returncode or not (folder / product).is_file():
        raise ToolError(f"could not compile {what}: {ending(done)}")
