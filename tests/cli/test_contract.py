"""What outside scripts rely on in every command: options, JSON keys and exit statuses."""

import shlex
import subprocess
import sys

import pytest

from rsse.cli import COMMANDS
from rsse.cli.ber import parse_snrs


@pytest.mark.parametrize("command", COMMANDS)
def test_help(cli, command):
    outcome = cli(command, "--help")
    assert (outcome.status, f"Usage: rsse {command}" in outcome.out) == (0, True)
    name, *example = shlex.split(outcome.out.splitlines()[-1])
    assert (name, example[0]) == ("rsse", command)
    assert all(
        word in outcome.out[: outcome.out.index("Example")] for word in example if word[0] == "-"
    )


def test_numpy_waits_until_the_command_has_limited_its_threads():
    script = "import sys, rsse.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("ber --snr=9 --symbols=99", "engines.check fit.channel_fit files.captures hardware plots"),
        ("detect c.npy -o bits.npy", "fit hardware plots studies verilog"),
    ],
)
def test_a_command_loads_only_what_it_uses(cli, command, unused):
    cli("readback", "--target=dicode", "--symbols=99", "-o", "c.npy")
    run = [sys.executable, "-X", "importtime", "-m", "rsse", *command.split(), "--target=dicode"]
    loaded = subprocess.run(run, check=True, capture_output=True, text=True).stderr.split()
    assert "rsse.design" in loaded
    assert [name for name in unused.split() if f"rsse.{name}" in loaded] == []


def test_help_groups_the_options_and_leaves_out_those_with_no_effect(cli):
    detect, events = (cli(command, "--help").out for command in ("detect", "events"))
    order = ["--engine", "The channel", "--target", "Reading", "--radix", "Word lengths", "--depth"]
    assert (
        sorted(order, key=lambda text: detect.index(f"\n{'  ' * (text[0] == '-')}{text}")) == order
    )
    assert ("--trellis" in events, "--depth" in events, "--gain" in events) == (True, False, False)


@pytest.mark.parametrize(
    "command", ["ber --snr=9", "loss", "wordlength", "sim", "export core", "synth", "events"]
)
@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--trellis=2,4,4", "trellis"),
        ("--target=0,1", "h0"),
        ("--iti=1", "iti"),
        ("--adc-bits=99", "adc_bits"),
        ("--design=absent.toml", "absent.toml"),
    ],
)
def test_bad_designs_exit_2_and_name_the_cause(cli, command, option, cause):
    outcome = cli(*command.split(), option)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err
    assert outcome.err.count("\n") == 1


@pytest.mark.parametrize(
    "arguments",
    [
        "ber --snr=9 --metric-bits=8",
        "ber --snr=12:1:8",
        "ber --snr=8:0:9",
        "ber --snr=8:9",
        "ber --snr=0:1e-9:10",
        "ber --snr=nan",
        "ber --snr=9 --errors=0",
        "ber --snr=9 --symbols=1.5",
        "ber --snr=9 --jobs=0",
        "ber --snr=9 --seed=-1",
        "ber --snr=9 --engine=rtl",
        "ber --snr=9 --scheduler=nonsense://",
        "loss --ber=0",
        "loss --ber=0.7",
        "wordlength --max-loss=-1",
        "wordlength -o absent/design.toml",
        "export core --programmable --metric-bits=8",
        "sim --simulator=vcs",
    ],
)
def test_bad_options_exit_2(cli, arguments, tmp_path):
    outcome = cli(*arguments.split())
    assert (outcome.status, outcome.err[:7]) == (2, "error: ")
    assert not list(tmp_path.iterdir())


def test_snr_forms():
    assert parse_snrs("8:0.1:8.3") == [8, 8.1, 8.2, 8.3]
    assert parse_snrs("-2:4:7") == [-2, 2, 6]
    assert (parse_snrs("10"), parse_snrs("[8, 9.5]")) == ([10], [8, 9.5])


def test_ber_json(cli):
    arguments = [
        "--target=pr2",
        "--trellis=ml",
        "--trellis=[4, 2]",
        "--snr=8,9",
        "--symbols=1e4",
        "--predict",
    ]
    points = cli("ber", *arguments, "--json").json["points"]
    assert [(p["trellis"], p["snr_db"]) for p in points] == [
        ([4, 4], 8),
        ([4, 4], 9),
        ([4, 2], 8),
        ([4, 2], 9),
    ]
    for point in points:
        assert (point["engine"], point["bits"]) == ("float", 20_000)
        assert point["ci_low"] < point["ber"] == point["errors"] / 20_000 < point["ci_high"]
        assert point["predicted_ber"] > 0
    assert "estimate" in cli("ber", *arguments).out


def test_options_override_a_design_file(cli, tmp_path):
    (tmp_path / "d.toml").write_text(
        'target = "epr4"\niti = 0.2\ntrellis = [4, 2, 2]\nadc_bits = 6\n'
    )
    result = cli(
        "ber",
        "--design=d.toml",
        "--target=pr2",
        "--trellis=4,2",
        "--snr=8",
        "--symbols=99",
        "--json",
    ).json
    assert (result["design"]["target"], result["design"]["iti"]) == ("pr2", 0.2)
    assert (result["points"][0]["trellis"], result["points"][0]["engine"]) == ([4, 2], "fixed")


@pytest.mark.parametrize(
    "command", ["advise -o design.toml", "wordlength -o design.toml", "export ."]
)
def test_no_command_replaces_its_design_file(cli, tmp_path, command):
    (tmp_path / "design.toml").write_text('target = "dicode"')
    outcome = cli(*command.split(), "--design=design.toml")
    assert (outcome.status, "would replace the input" in outcome.err) == (2, True)
    assert (tmp_path / "design.toml").read_text() == 'target = "dicode"'
