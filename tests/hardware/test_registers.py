import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from rsse import (
    Design,
    DesignWarning,
    InputError,
    detect,
    fit_channel,
    load_design,
    program_zone,
    readback,
    save_design,
    snr_loss,
)
from rsse.fit.equaliser import design_for_medium
from rsse.fixed import formats_of
from rsse.fixed.sizing.formats import pinned
from rsse.hardware.loading import loaded
from rsse.medium import Medium
from rsse.verilog.top import Build

pytestmark = pytest.mark.thorough

DESIGN = Design("pr2", trellis="3,2")


def build(design, folder):
    save_design(Build(design, programmable=True).settled().design, folder / "design.toml")
    return load_design(folder / "design.toml")


def test_a_zone_keeps_the_builds_formats_and_detects_its_channel(cli, tmp_path):
    build(DESIGN, tmp_path)
    result = cli(
        "registers", "design.toml", "--target=dicode", "--iti=0.3", "-o", "zone.toml", "--json"
    ).json
    built, zone = load_design(tmp_path / "design.toml"), load_design(tmp_path / "zone.toml")
    for name in (
        "trellis",
        "adc_bits",
        "coefficient_bits",
        "coefficient_fraction_bits",
        "branch_bits",
        "metric_bits",
        "depth",
    ):
        assert getattr(zone, name) == getattr(built, name)
    assert len(result["writes"]) == 12 + 32 + 1
    samples, bits = readback(Design("dicode", iti=0.3), 16, 2000)
    assert np.array_equal(detect(zone, samples), bits)
    assert cli("registers", "design.toml", "--target=pr2", "-o", "design.toml").status == 2


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (Design("epr4"), "3 taps, not 4"),
        (Design("0.1,1,1", iti=0.8), "too coarse"),
        (Design("pr2", metric_step=0.001), "fit"),
        (Design("pr2", equaliser=[np.eye(2)]), "no equaliser"),
    ],
)
def test_a_channel_that_the_build_cannot_hold_is_refused(channel, cause):
    with pytest.raises(InputError, match=f"cannot hold.*{cause}"):
        program_zone(DESIGN, channel)


SPARE = Design("epr4", iti=0.2, iti_offset=0.05, trellis="4,2,2", adc_bits=10, branch_bits=14)


@pytest.mark.parametrize(
    ("options", "target", "iti"),
    [
        (["--iti=0.32"], "epr4", 0.32),
        (["--design=part.toml"], "epr4", 0.3),
        (["--target=minphase1"], "minphase1", 0.2),
    ],
)
def test_an_option_left_out_keeps_the_builds_value(cli, tmp_path, options, target, iti):
    build(SPARE, tmp_path)
    (tmp_path / "part.toml").write_text("iti = 0.3")
    zone = cli("registers", "design.toml", *options, "--json").json["design"]
    assert (zone["target"], zone["iti"], zone["iti_offset"]) == (target, iti, 0.05)


def test_with_no_option_the_writes_are_the_builds_own(cli, tmp_path):
    """The values are worked out as the datasheet tells its reader to."""
    built = build(SPARE, tmp_path)
    step = built.adc_full_scale / 2 ** (built.adc_bits - 1)
    unit = 2 * step / built.metric_step * 2**built.coefficient_fraction_bits
    # Track b leaks 0.15 into head a, and a 0.25 into b. These are u and v of (+1, +1) and (+1, −1).
    axes = [[1.15 + 1.25, 1.15 - 1.25], [0.85 - 0.75, 0.85 + 0.75]]
    coefficients = np.rint(np.multiply.outer([1, 1, -1, -1], axes) * unit).astype(int)
    own = {0x100 + 4 * i: int(value) % 2**32 for i, value in enumerate(coefficients.ravel())}
    for i in range(128):
        symbols = [(2 * i + 1) >> 2 * lag & 3 for lag in range(4)]
        uv = sum(coefficients[k, x // 2] * (1 if x % 2 else -1) for k, x in enumerate(symbols))
        own[0x2000 + 4 * i] = round(uv @ uv / unit**2 / built.metric_step)
    writes = cli("registers", "design.toml", "--trellis=4,2,2", "--json").json["writes"]
    assert {write["address"]: write["value"] for write in writes} == own | {0: 1}


@pytest.mark.parametrize(
    "option",
    ["--trellis=4,2,1", "--trellis=4,2", "--depth=9", "--adc-bits=6", "--soft", "--free-start"],
)
def test_an_option_that_no_register_holds_is_refused(cli, tmp_path, option):
    build(SPARE, tmp_path)
    outcome = cli("registers", "design.toml", option)
    assert (outcome.status, option.split("=")[0] in outcome.err) == (2, True)
    assert "fixed in the build" in outcome.err


@pytest.mark.parametrize("options", [[], ["--iti=0.2"], ["--design=core/design.toml"]])
def test_a_soft_export_takes_its_datasheets_command(cli, options):
    assert cli("export", "core", "--target=dicode", "--soft", "--programmable").status == 0
    assert cli("registers", "core/design.toml", *options, "--json").json["design"]["soft"]


def test_a_files_own_trellis_is_not_dropped_in_silence(cli, tmp_path):
    build(SPARE, tmp_path)
    save_design(Design("epr4", iti=0.3), tmp_path / "zone.toml")
    outcome = cli("registers", "design.toml", "--design=zone.toml")
    assert (outcome.status, "keeps its own trellis" in outcome.err) == (0, True)


@pytest.fixture(scope="module")
def equalised():
    return design_for_medium(Medium(1.2, 0.2), 11, 11, 3).replace(
        trellis="4,2", gain=0.05, offset=0.1
    )


@pytest.mark.filterwarnings("ignore:.*(the noise is not the design's|the heads are offset)")
def test_an_equalised_build_takes_another_medium_through_the_same_adc(equalised):
    medium = Medium((1.1, 1.3), (0.15, 0.3), skew=0.3)
    channel = design_for_medium(medium, 11, 7, 3).replace(
        trellis="4,2", gain=0.045, offset=(0.08, 0.11)
    )
    zone = program_zone(equalised, channel)
    assert zone.design.adc_full_scale == formats_of(equalised).adc_full_scale
    assert len(zone.writes) == 12 + 44 + 2 + 32 + 1
    capture, bits = readback(channel, 9, 100_000, medium=medium)
    wanted, found, before = (
        np.sum(detect(design, capture, engine) != bits)
        for design, engine in ((channel, "float"), (zone.design, "fixed"), (equalised, "float"))
    )
    assert 100 < found < 1.15 * wanted < before


def test_an_equalised_build_takes_a_plain_channel_but_no_longer_equaliser(equalised):
    channel = Design("pr2", iti=0.2, gain=0.02, offset=0.1)
    capture, bits = readback(channel, 16, 2000)
    zone = program_zone(equalised.replace(branch_bits=14), channel)
    assert np.array_equal(detect(zone.design, capture)[3:], bits[3:])
    with pytest.raises(InputError, match="do not span 15 taps"):
        program_zone(equalised, design_for_medium(Medium(1.2, 0.2), 11, 15, 3))


DRIVE = "t50=1.2,iti=0.2,jitter=0.05"


@cache
def drive(seed, symbols=20_000, gain=1.0):
    return readback(Design(gain=gain), 11, symbols, seed, medium=DRIVE)


@cache
def fitted(seed, gain=1.0, whole=False, **options):
    samples, bits = drive(seed, gain=gain)
    options = {"equaliser": 11, "trellis": "4,2,2"} | options
    return fit_channel(np.floor(samples) if whole else samples, bits, **options).design


def errors(design, engine="fixed", gain=1.0):
    samples, bits = drive(99, 200_000, gain)
    return np.sum(detect(design, samples, engine) * bits < 0)


def test_a_soft_build_reloads_itself_and_says_what_its_words_are_worth(cli):
    assert cli("export", "c", "--target=pr2", "--soft", "--snr=9", "--programmable").status == 0
    factor = re.search(r"LLR = word × (\S+)", Path("c/README.md").read_text())[1]
    assert f"LLR = word × {factor} at 9 dB" in cli("registers", "c/design.toml").out
    zone = cli("registers", "c/design.toml", "--target=dicode", "-o", "z.toml", "--json").json
    llrs = detect(load_design("z.toml"), readback(Design("dicode"), 9, 2000)[0])
    assert (
        np.abs(llrs).max() / 15 == pytest.approx(zone["llr_step"]) != pytest.approx(float(factor))
    )


def test_llr_words_keep_their_range_in_another_channel():
    built = Design("pmr:1.6", taps=4, iti=0.4, trellis="4,2,2", soft=True, snr_db=7.4)
    own = built.replace(target="minphase1", iti=0.1)
    with pytest.warns(DesignWarning, match=r"loses 0\.1\d dB more.*llr_window is 5, not 12"):
        zone = program_zone(built, own)
    # At rate 0.9, `snr_loss` gives the two designs 0.434 and 0.269 dB, each ±0.007.
    assert zone.loss_db == pytest.approx(0.165, abs=0.03)
    samples, _ = readback(own, 7.4, 20_000)
    ours, theirs = (np.abs(detect(design, samples)) for design in (zone.design, own))
    assert np.mean(ours == ours.max()) < 1.5 * np.mean(theirs == theirs.max()) < 0.9


def test_a_zone_that_loses_says_how_much_and_why():
    built = Design("minphase1", trellis="4,2,2", depth=5)
    with pytest.warns(DesignWarning, match=r"loses \d\.\d\d dB more.*depth is 5"):
        zone = program_zone(built, Design("minphase1", iti=0.15))
    designs = zone.design, Design("minphase1", iti=0.15, trellis="4,2,2")
    ours, theirs = (snr_loss(d, engines=["fixed"], precision_db=0.03, jobs=1)[0] for d in designs)
    assert zone.loss_db == pytest.approx(ours.snr_db - theirs.snr_db, abs=0.1)


def test_a_zone_from_a_wider_adc_keeps_its_range(cli, tmp_path):
    design = fitted(1)
    build(design.replace(adc_bits=8), tmp_path)
    save_design(pinned(design.replace(adc_bits=10, branch_bits=15)), "wide.toml")
    done = cli("registers", "design.toml", "--design=wide.toml", "-o", "zone.toml")
    assert (done.status, "dB more" in done.err) == (0, False)
    assert errors(load_design("zone.toml")) < 1.15 * errors(design, "float")
    for full_scale, status in ((1.3, 0), (0.6, 2)):
        done = cli("registers", "design.toml", f"--adc-full-scale={full_scale}")
        assert (done.status, f"an ADC of ±{full_scale} clips" in done.err) == (status, True)


def test_wider_codes_are_divided_and_not_clipped():
    narrow, wide = (fitted(1, gain, whole=True) for gain in (60, 120))
    assert (narrow.adc_bits, wide.adc_bits) == (8, 9)
    with pytest.warns(DesignWarning, match="have 9 bits.*divide them by 2"):
        zone = program_zone(narrow, wide)
    assert zone.adc_full_scale == 256
    assert errors(zone.design, gain=120) < 1.2 * errors(wide, "float", 120)
    assert program_zone(wide, narrow).adc_full_scale == 256


@pytest.mark.filterwarnings("error::rsse.DesignWarning")
def test_every_refit_of_a_drive_loads():
    designs = [fitted(seed) for seed in range(12)]
    built = min(designs, key=lambda design: design.equaliser_delay)
    assert len({design.equaliser_delay for design in designs}) > 1
    for design in designs:
        assert loaded(built, design).misfit < 0.01
    furthest = max(designs, key=lambda design: design.equaliser_delay)
    for design in (furthest, fitted(3, trellis="ml", taps=5)):
        assert errors(program_zone(built, design).design) < 1.2 * errors(design, "float")


def test_a_fit_keeps_to_a_build(cli, tmp_path):
    first = fitted(1, equaliser=7, trellis="4,2")
    weights = np.roll(first.equaliser, 3 - first.equaliser_delay, axis=0)
    built = build(first.replace(equaliser=weights, equaliser_delay=3, soft=True), tmp_path)
    for name, values in zip(("in", "bits"), drive(2, gain=0.9), strict=True):
        np.save(name, values)
    files = ["fit", "in.npy", "--truth=bits.npy", "--build=design.toml"]
    found = cli(*files, "-o", "zone.toml", "--json").json
    zone = load_design("zone.toml")
    assert (len(found["equaliser"]), len(found["target"]), found["equaliser_delay"]) == (7, 3, 3)
    assert (zone.adc_bits, zone.adc_full_scale) == (built.adc_bits, built.adc_full_scale)
    done = cli("registers", "design.toml", "--design=zone.toml", "-o", "again.toml")
    assert (done.status, load_design("again.toml")) == (0, zone)
    assert errors(zone, gain=0.9) < 1.3 * errors(first, "float")
    assert "--equaliser is fixed in the build" in cli(*files, "--equaliser=11").err


def test_a_zone_that_needs_a_longer_overlap_is_told():
    built = Design("minphase1", trellis="4,2,2", symbols_per_clock=1)
    (doubt,) = loaded(built, Design("epr4", iti=0.1)).doubts
    assert "overlap by 24 symbols, and this channel's default" in doubt
