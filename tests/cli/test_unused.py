"""No option is ignored in silence."""

import pytest

READBACK = "readback -o c.npy --symbols=9"
RAW = f"{READBACK} --medium=t50=1.2 --equaliser-weights=1,0,0,1;"


@pytest.mark.parametrize(
    ("command", "option"),
    [
        (READBACK, "--trellis=4,2,2"),
        (READBACK, "--adc-bits=6"),
        (f"{READBACK} --medium=t50=1.2", "--iti=0.3"),
        (RAW, "--oversampling=2"),
        ("events", "--known-start"),
        ("events", "--gain=2"),
        ("events", "--depth=9"),
        ("sim --target=dicode --only=delay", "--snr=9"),
        ("export core --target=dicode", "--offset=0.4"),
    ],
)
def test_an_option_with_no_effect_warns(cli, command, option):
    assert cli(*command.split()).err == ""
    outcome = cli(*command.split(), option)
    assert (outcome.status, f"{option.split('=')[0]} has no effect" in outcome.err) == (0, True)


@pytest.mark.parametrize("options", ["--iti=0.2 --iti=0.3", "--free-start --known-start"])
def test_a_repeated_option_warns_and_the_last_counts(cli, options, tmp_path):
    outcome = cli(*READBACK.split(), *options.split())
    assert "is given 2 times, and only the last counts" in outcome.err
    first = (tmp_path / "c.npy").read_bytes()
    assert cli(*READBACK.split(), options.split()[1], "--json", "--json").err == ""
    assert (tmp_path / "c.npy").read_bytes() == first
