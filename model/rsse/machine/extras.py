"""Messages for a missing optional library, each with a command that installs it."""

import json
import shlex
import sys
from importlib import metadata, util
from pathlib import Path

# The libraries of these extras have no build for a later Python. pyproject.toml has their markers.
PYTHON_3_14_EXTRAS = ("hdf5", "ldpc", "sim")


def _get_install_url() -> str:
    """Return the directory, wheel or git URL that rsse was installed from (PEP 610)."""
    origin = json.loads(metadata.distribution("rsse").read_text("direct_url.json") or "{}")
    if vcs := origin.get("vcs_info"):
        return f"{vcs['vcs']}+{origin['url']}@{vcs['commit_id']}"
    return origin.get("url", ".")


def _get_current_command() -> list[str]:
    program = Path(sys.argv[0])
    if program.stem == "rsse" or program.parts[-2:] == ("rsse", "__main__.py"):
        return ["rsse", *sys.argv[1:]]
    is_script = program.is_file() and not hasattr(sys, "ps1")  # a notebook has a prompt
    return ["python", *sys.argv] if is_script else ["python"]


def describe_missing_extra(library: str, extra: str) -> str:
    """Return the message for a missing `library` of the `extra` that pyproject.toml names."""
    python = shlex.quote(sys.executable)
    # An environment that uv made has no pip.
    pip = f"{python} -m ensurepip && " * (util.find_spec("pip") is None) + f"{python} -m pip"
    if extra not in PYTHON_3_14_EXTRAS or sys.version_info[:2] == (3, 14):
        return f"{library} is missing: {pip} install 'rsse[{extra}]'"
    source = f"rsse[{extra}] @ {_get_install_url()}"
    run = ["tool", "run", "--python", "3.14", "--from", source, *_get_current_command()]
    return (
        f"{library} needs Python 3.14, and this is Python {sys.version_info[0]}."
        f"{sys.version_info[1]}. This command runs rsse on 3.14:\n"
        f"  {pip} install uv && {python} -m uv {shlex.join(run)}"
    )
