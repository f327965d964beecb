"""From a simulated capture to a reloaded core, through the command line alone.

Each command reads the files that the one before it wrote.
"""

import contextlib
import re
import shlex
import shutil
import subprocess
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

DRIVES = {
    "plain": ["--target=1,1.2,0.4", "--iti=0.2", "--snr=8.5"],
    "equalised": ["--medium=t50=1,iti=0.2,jitter=0.05", "--snr=9.5"],
    "adaptive": [
        "--medium=t50=1,iti=0.2,jitter=0.05,oversampling=1.25,ppm=200,wander=1",
        "--snr=9.5",
    ],
}
FITS = {"plain": [], "equalised": ["--equaliser=7"], "adaptive": ["--equaliser=7", "--adaptive"]}


class Journey(NamedTuple):
    front_end: str
    soft: bool
    programmable: bool
    wide: bool

    def __str__(self):
        return "-".join(
            [self.front_end, *(name for name in self._fields[1:] if getattr(self, name))]
        )


JOURNEYS = [
    Journey("plain", soft=False, programmable=False, wide=True),
    Journey("plain", soft=True, programmable=True, wide=False),
    Journey("equalised", soft=False, programmable=False, wide=False),
    Journey("equalised", soft=True, programmable=True, wide=True),
    Journey("adaptive", soft=False, programmable=True, wide=False),
    Journey("adaptive", soft=True, programmable=False, wide=False),
]


def pairs_of(journeys):
    return {pair for each in journeys for pair in combinations(enumerate(each), 2)}


def test_the_journeys_cover_every_pair_of_build_options():
    every = map(Journey._make, product(DRIVES, *[(False, True)] * 3))
    possible = [each for each in every if not (each.front_end == "adaptive" and each.wide)]
    assert pairs_of(JOURNEYS) == pairs_of(possible)


def record(cli, name, front_end, seed, gain=0.2):
    """Simulate a capture in volts. Return the words that name it and its bits."""
    scale = [f"--gain={gain}", "--offset=0.05", "--symbols=1e5", f"--seed={seed}"]
    files = ["-o", f"{name}.npy", f"--bits={name}_bits.npy"]
    assert cli("readback", *DRIVES[front_end], *scale, *files).status == 0
    return [f"{name}.npy", f"--truth={name}_bits.npy"]


def commands_in(datasheet):
    """Return the datasheet's commands that have arguments, but for FuseSoC's."""
    quoted = re.findall(r"`(rsse \w+ [^`]+)`", datasheet)
    return quoted + re.findall(r"^    (iverilog .*)", datasheet, re.MULTILINE)


def test_the_one_pair_that_cannot_work_is_refused(cli):
    known = record(cli, "known", "adaptive", seed=1)
    assert cli("fit", *known, *FITS["adaptive"], "--trellis=4,2", "-o", "fit.toml").status == 0
    refused = cli("export", "core", "--design=fit.toml", "--symbols-per-clock=2")
    assert (refused.status, "serial" in refused.err, Path("core").exists()) == (2, True, False)


@pytest.mark.slow
@pytest.mark.parametrize("journey", JOURNEYS, ids=str)
def test_from_a_capture_to_a_reloaded_core(cli, journey):
    known = record(cli, "known", journey.front_end, seed=1)
    fit = [*FITS[journey.front_end], "--taps=3"]
    assert cli("fit", *known, *fit, "-o", "fit.toml").status == 0
    goal = ["--capture", *known, *(["--soft", "--rate=0.9"] if journey.soft else ["--ber=3e-3"])]
    advice = cli("advise", "--design=fit.toml", *goal, "--max-loss=0.5", "-o", "trellis.toml")
    assert advice.status == 0, advice.err
    lanes = ["--symbols-per-clock=2"] * journey.wide
    words = cli(
        "wordlength", "--design=trellis.toml", *goal, *lanes, "--max-loss=0.4", "-o", "core.toml"
    )
    assert words.status == 0, words.err
    exported = cli(
        "export", "core", "--design=core.toml", *["--programmable"] * journey.programmable
    )
    assert exported.status == 0, exported.err

    fresh = record(cli, "fresh", journey.front_end, seed=2)
    best = cli("detect", *fresh, "--design=fit.toml", "--engine=float", "--json").json
    for engine in ("fixed", "rtl"):
        core = ["--design=core/design.toml", f"--engine={engine}", "-o", f"{engine}.npy"]
        found = cli("detect", *fresh, *core, "--strict", "--json").json
        assert 0.9 * best["errors"] < found["errors"] < 3 * best["errors"]
    assert np.array_equal(np.load("fixed.npy"), np.load("rtl.npy"))
    datasheet = Path("core/README.md").read_text()
    low, high = re.search(r"interval about (\S+) to (\S+)\)", datasheet).groups()
    assert 0.8 * float(low) < found["ber"] < 1.2 * float(high)

    other = record(cli, "other", journey.front_end, seed=3, gain=0.17)
    assert cli("fit", *other, *fit, "-o", "core/channel.toml").status == 0
    if journey.programmable:
        refit = ["core/design.toml", "--design=core/channel.toml"]
        zone = cli("registers", *refit, "-o", "zone.toml", "--json").json
        assert (zone["llr_step"] is not None) == journey.soft
        loaded = cli("detect", *other, "--design=zone.toml", "--strict", "--json").json
        assert loaded["errors"] < 1.5 * found["errors"]

    commands = commands_in(datasheet)
    assert len(commands) == 3 + journey.programmable
    with contextlib.chdir("core"):
        for command in commands:
            if command.startswith("iverilog"):
                assert shutil.which("iverilog"), "this test needs Icarus"
                assert "PASS" in subprocess.check_output(command, shell=True, text=True)
            elif "synth" not in command or journey == JOURNEYS[2]:  # routing takes minutes
                done = cli(*shlex.split(command)[1:])
                assert done.status == 0, (command, done.err)
