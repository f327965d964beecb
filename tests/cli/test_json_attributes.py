"""What a command's JSON reports is an attribute of its function's result, under the same name."""

import json

import numpy as np
import pytest

import rsse

DESIGN = rsse.Design("dicode", trellis="2")
SMALL = ["--target=dicode", "--trellis=2", "--json"]
ARGUMENTS = "seed channel"


def check(result, reported, arguments=""):
    """Every key must be an attribute. Those that hold numbers must hold the same ones."""
    for key in reported.keys() - set(arguments.split()):
        ours = getattr(result, key)
        if np.asarray(reported[key]).dtype.kind in "bif" and not isinstance(ours, str):
            numbers = list(ours) if isinstance(ours, rsse.Trellis) else ours
            assert json.loads(json.dumps(numbers)) == reported[key], key


@pytest.mark.usefixtures("short_traces")
def test_wordlength(cli):
    reported = cli("wordlength", *SMALL, "--ber=1e-2", "--max-loss=0.3").json
    study = rsse.wordlength_study(DESIGN, ber=0.01, max_loss_db=0.3)
    check(study, reported, ARGUMENTS)
    for point, row in zip(study.sweeps, reported["sweeps"], strict=True):
        check(point, row)


def test_advise_loss_and_ber(cli):
    reported = cli("advise", "--target=dicode", "--max-loss=9", "--ber=1e-2", "--json").json
    advice = rsse.advise(rsse.Design("dicode"), 9, 0.01)
    check(advice, reported, ARGUMENTS)
    for results, rows in [
        (advice.rows, reported["rows"]),
        (rsse.snr_loss(DESIGN, 0.01), cli("loss", *SMALL, "--ber=1e-2").json["rows"]),
        (rsse.ber_curves(DESIGN, 5), cli("ber", *SMALL, "--snr=5").json["points"]),
    ]:
        assert rows
        for result, row in zip(results, rows, strict=True):
            check(result, row)


@pytest.mark.parametrize("equaliser", [None, 5])
def test_fit_and_detect(cli, equaliser):
    samples, bits = rsse.readback(DESIGN, 12, 6000, medium=equaliser and "t50=1,iti=0.2")
    np.save("in.npy", samples)
    np.save("bits.npy", bits)
    files, options = ["in.npy", "--truth=bits.npy"], ["--equaliser=5"] * bool(equaliser)
    fit = rsse.fit_channel(samples, bits, equaliser=equaliser)
    check(fit, cli("fit", *files, *options, "-o", "fit.toml", "--json").json)
    found = rsse.detect_file(fit.design, "in.npy", truth="bits.npy")
    check(found, cli("detect", *files, "--design=fit.toml", "--json").json, "engine")


def test_events_export_and_registers(cli):
    check(rsse.error_events(DESIGN), cli("events", *SMALL).json, "trellis")
    check(rsse.export_core(DESIGN, "a"), cli("export", "b", "--programmable", *SMALL).json)
    built = rsse.load_design("b/design.toml")
    check(rsse.program_zone(built, built), cli("registers", "b/design.toml", "--json").json)


@pytest.mark.slow
def test_sim(cli):
    (row,) = cli("sim", "--target=dicode", "--trellis=3", "--only=mux", "--json").json["designs"]
    check(rsse.simulate(DESIGN.replace(trellis="3"), only="mux"), row)
