"""The `rsse` command. Each module here is one command, a thin layer over a Python function."""

import atexit
import gc
import os
import signal
import sys
import warnings
from functools import cache
from importlib import import_module
from typing import Annotated, Any

import typer

import rsse
from rsse.cli.console import flush_output, prepare_streams, tell
from rsse.errors import InputError, ToolError

COMMANDS = {
    "readback": "Write a simulated capture.",
    "detect": "Detect both tracks' bits in a capture.",
    "fit": "Estimate the channel from a capture and its bits.",
    "ber": "Measure BER curves.",
    "loss": "Measure the SNR needed, and the loss against ML.",
    "events": "List minimum distances and error events.",
    "advise": "Pick the cheapest trellis within a loss.",
    "wordlength": "Find the cheapest word lengths within a loss.",
    "sim": "Check that the Verilog equals the golden model.",
    "export": "Write the Verilog core, testbench and datasheet.",
    "registers": "Give a programmable build's values for a channel.",
    "synth": "Measure area and clock rate.",
    "paper": "Regenerate the paper's tables and figures.",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rsse {rsse.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Reduced-state detectors for two heads over two tracks: models, studies and Verilog."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")


@cache
def _program(*names: str) -> Any:
    """Return the `rsse` command, with only these of its commands."""
    from rsse.cli.help import Command  # it loads NumPy, which must wait for `main`'s settings

    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in names:
        command = import_module(f"rsse.cli.{name}").command
        app.command(name, cls=Command, short_help=COMMANDS[name])(command)
    return typer.main.get_command(app)


def _run(arguments: list[str]) -> None:
    # Loading only the command that was asked for keeps start-up short.
    names = [name for name in COMMANDS if [name] == arguments[:1]] or COMMANDS
    try:
        _program(*names)(arguments, prog_name="rsse")
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # Typer makes this an exit status of 1
            raise stop.__context__ from None
        sys.stdout.flush()
        raise


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Exit 0 when done, 1 when a check failed, and 2 if input or a tool is bad."""
    # The matrices here are tiny, and idle BLAS threads would spin on the workers' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        # The process is the command's own. Searching its modules for garbage, as they load and
        # again at the exit, would take much of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    # A polite kill, a closed terminal and a batch system's notice unwind like Ctrl-C, so that
    # partial files are removed. A signal that is ignored, as under nohup, stays so.
    for name in ("SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGXCPU", "SIGBREAK"):
        if (number := getattr(signal, name, 0)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    prepare_streams()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        # PYTHONWARNINGS=error would turn a warning into exit status 1, which is a verdict.
        for action, _, category, *_ in list(warnings.filters):
            if action == "error":
                warnings.simplefilter("default", category)
        try:
            _run(sys.argv[1:] if arguments is None else arguments)
        except BrokenPipeError:
            sys.exit(141)  # as a shell reports SIGPIPE: the reader has left, and needs no message
        except (InputError, ToolError) as error:
            tell(f"error: {error}")
        except OSError as error:
            named = f"{error.filename}: " if error.filename else ""
            tell(f"error: {named}{error.strerror or error}")
        except ImportError as error:
            tell(f"error: a library is missing or broken: {error}")
        except MemoryError:
            tell("error: out of memory")
        finally:
            flush_output()
    sys.exit(2)
