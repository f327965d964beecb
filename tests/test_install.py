"""A user's install on Python 3.15, outside the checkout. It needs the package index."""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_python_3_15_runs_the_readme_and_gives_a_working_command_for_sim(tmp_path):
    environment = os.environ | {"PATH": f"{tmp_path}/venv/bin{os.pathsep}{os.environ['PATH']}"}

    def run_shell(script, expected_status=0):
        done = subprocess.run(
            ["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == expected_status, (script, done.stdout, done.stderr)
        return done

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (commands,) = re.findall(r"```sh\npip install '\.\[all\]'\n(.*?)```", readme, re.S)
    run_shell(f"python3.15 -m venv venv; pip install --no-compile '{ROOT}[all]'")
    drive = "--medium t50=1.2,iti=0.2,oversampling=1.25 --snr 13 --symbols 2e4"
    run_shell(f"rsse readback {drive} -o capture.csv --bits written.csv")
    assert run_shell(commands).stderr == ""
    assert (tmp_path / "llrs.csv").exists() and (tmp_path / "core" / "vectors.hex").exists()

    refusal = run_shell("rsse sim --target dicode --trellis 3 --only mux", expected_status=2)
    reason, command = refusal.stderr.splitlines()
    assert "needs Python 3.14, and this is Python 3.15" in reason
    assert "1 passed" in run_shell(command).stdout
