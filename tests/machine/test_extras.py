"""The commands that the messages give. `tests/test_install.py` runs them on Python 3.15."""

import json
import shlex
import sys
from importlib import metadata
from types import SimpleNamespace

import pytest

from rsse.machine import extras

GIT = {"url": "https://example.org/rsse.git", "vcs_info": {"vcs": "git", "commit_id": "abc"}}


@pytest.mark.parametrize(
    ("origin", "expected_url"),
    [
        ({"url": "file:///my%20kit", "dir_info": {}}, "file:///my%20kit"),
        (GIT, "git+https://example.org/rsse.git@abc"),
    ],
)
def test_on_a_later_python_the_command_is_repeated_on_3_14(monkeypatch, origin, expected_url):
    arguments = ["sim", "--design", "my drive; $x.toml"]
    python = SimpleNamespace(version_info=(3, 15), executable="py", argv=["/bin/rsse", *arguments])
    monkeypatch.setattr(extras, "sys", python)
    monkeypatch.setattr(metadata.PathDistribution, "read_text", lambda *_: json.dumps(origin))
    reason, command = extras.describe_missing_extra("cocotb", "sim").splitlines()
    assert reason.startswith("cocotb needs Python 3.14, and this is Python 3.15.")
    expected = ["--python", "3.14", "--from", f"rsse[sim] @ {expected_url}", "rsse", *arguments]
    assert shlex.split(command)[-len(expected) :] == expected


def test_another_extra_is_installed_into_the_running_python():
    message = extras.describe_missing_extra("Dask", "cluster")
    assert message.endswith(f"{shlex.quote(sys.executable)} -m pip install 'rsse[cluster]'")
